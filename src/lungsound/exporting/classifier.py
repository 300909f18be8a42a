"""A classifier's answer for each waveform as one item: the mean over its segments."""

import math
from collections.abc import Sequence

from lungsound.exporting.graph import INT, Value, listed, looped, op, rounded_up
from lungsound.exporting.networks import pooled, through
from lungsound.exporting.sound import padded, padded_length, pictures
from lungsound.features.params import SegmentParams
from lungsound.features.segments import segment_samples
from lungsound.models.member import Member
from lungsound.tasks.decision import Decision


def class_probabilities(
    waves: Value, members: Sequence[Member], decision: Decision, device: str
) -> Value:
    """(batch, classes)."""
    segment, rate = members[0].blueprint.segment, members[0].rate
    size, samples = segment_samples(segment, rate), waves.size(1)
    step = round(size * (1 - segment.overlap))

    def of_segment(number: Value) -> Value:
        start = number * step
        heard, cover = _filled(waves, start, op.Min(samples - start, size), members[0])
        return op.Mean(*(_answer(heard, cover, member, device) for member in members))

    each = looped(_segments(samples, segment, rate, step), of_segment)
    context = float(decision.context * (members[0].blueprint.unit == "cycle"))
    each = (each * (1 - context) + each.mean(0) * context) * decision.weights
    return (each / each.sum(2, keep=True)).mean(0)


def _segments(samples: Value, segment: SegmentParams, rate: int, step: int) -> Value:
    """As `cut_points` counts them."""
    size = segment_samples(segment, rate)
    least = math.ceil(min(size, segment.min_tail * rate))
    further = op.Max(op.Min(rounded_up(samples - size, step), (samples - least) / step), 0)
    return further * int(segment.long == "split") + 1


def _filled(
    waves: Value, start: Value, length: Value, member: Member
) -> tuple[Value, Value | None]:
    """A segment at its padded length and, within its recording, its share of each frame."""
    segment = member.blueprint.segment
    size = padded_length(length, segment, member.rate)
    if not segment.hears_surroundings:
        return padded(waves.cut(1, start, start + length), 0, size, segment.fit), None
    spare = waves.size(1) - size
    wanted = start - op.Cast(op.Round((size - length).float() * 0.5), to=INT)
    first = op.Max(op.Min(wanted, op.Max(spare, 0)), op.Min(spare, 0))
    crop = padded(
        waves.cut(1, op.Max(first, 0), first + size), op.Max(0 - first, 0), size, "reflect"
    )
    last_frame = size / member.blueprint.frontend.hop
    middles, scale = op.Range(0, last_frame + 1, 1).float(), last_frame.float() / size.float()
    begins, ends = (start - first).float() * scale, (start - first + length).float() * scale
    return crop, op.Relu(op.Min(ends, middles + 0.5) - op.Max(begins, middles - 0.5))


def _answer(heard: Value, cover: Value | None, member: Member, device: str) -> Value:
    devices, network = member.stand_ins(device), member.network
    features = pooled(pictures(heard, member.frontend, devices), network.backbone, cover)  # type: ignore[arg-type]
    each = op.Softmax(through(features, network.head), axis=1)
    return op.Reshape(each, listed(-1, len(devices), each.size(1))).mean(1)
