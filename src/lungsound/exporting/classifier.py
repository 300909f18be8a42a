"""A classifier's answer for each waveform as one item: the mean over its segments."""

import math

from lungsound.exporting.graph import INT, Value, listed, looped, op, rounded_up
from lungsound.exporting.sound import padded, padded_length
from lungsound.features.params import SegmentParams
from lungsound.features.segments import segment_samples
from lungsound.inference.onnx_backend import DOMAIN, NETWORK
from lungsound.models.blueprint import Blueprint
from lungsound.tasks.decision import Decision


def class_probabilities(waves: Value, about: Blueprint, decision: Decision) -> Value:
    """(batch, classes)."""
    segment, rate = about.segment, about.audio.rate
    size, samples = segment_samples(segment, rate), waves.size(1)
    step = round(size * (1 - segment.overlap))

    def of_segment(number: Value) -> Value:
        start = number * step
        inputs = _filled(waves, start, op.Min(samples - start, size), about)
        return getattr(op, NETWORK)(*inputs, domain=DOMAIN)

    each = looped(_segments(samples, segment, rate, step), of_segment)
    context = float(decision.context * (about.unit == "cycle"))
    each = (each * (1 - context) + each.mean(0) * context) * decision.weights
    return (each / each.sum(2, keep=True)).mean(0)


def _segments(samples: Value, segment: SegmentParams, rate: int, step: int) -> Value:
    """As `cut_points` counts them."""
    size = segment_samples(segment, rate)
    least = math.ceil(min(size, segment.min_tail * rate))
    further = op.Max(op.Min(rounded_up(samples - size, step), (samples - least) / step), 0)
    return further * int(segment.long == "split") + 1


def _filled(waves: Value, start: Value, length: Value, about: Blueprint) -> list[Value]:
    """A segment at its padded length and, within its recording, its share of each frame."""
    segment = about.segment
    size = padded_length(length, segment, about.audio.rate)
    if not segment.hears_surroundings:
        return [padded(waves.cut(1, start, start + length), 0, size, segment.fit)]
    spare = waves.size(1) - size
    wanted = start - op.Cast(op.Round((size - length).float() * 0.5), to=INT)
    first = op.Max(op.Min(wanted, op.Max(spare, 0)), op.Min(spare, 0))
    crop = padded(
        waves.cut(1, op.Max(first, 0), first + size), op.Max(0 - first, 0), size, "reflect"
    )
    last_frame = (size / about.frontend.hop + 1) * about.frontend.scale - 1
    middles, scale = op.Range(0, last_frame + 1, 1).float(), last_frame.float() / size.float()
    begins, ends = (start - first).float() * scale, (start - first + length).float() * scale
    cover = op.Relu(op.Min(ends, middles + 0.5) - op.Max(begins, middles - 0.5))
    return [crop, op.Expand(cover, listed(waves.size(0), 1))]
