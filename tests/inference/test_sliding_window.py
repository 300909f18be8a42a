"""A long recording, heard in pieces."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import make_blueprint
from lungsound.inference.detector import frames_of
from lungsound.nn.backend import TorchBackend
from lungsound.nn.member import Member

SETTINGS = {"audio.rate": 4000, "frontend.n_fft": 128, "frontend.hop": 64, "frontend.fmax": 2000}


@pytest.fixture(scope="module")
def member():
    blueprint = make_blueprint(SETTINGS | {"model.options": {"width": 2}})
    return Member(blueprint.model_copy(update={"unit": "event"}), ["a"])


@given(st.lists(st.integers(1, 40_000), min_size=1, max_size=4))
def test_every_frame_keeps_its_time_across_the_seams(member, lengths):
    def first_samples(_, segments, frames):
        rows = [np.resize(np.asarray(piece)[::256], frames) for piece in segments.pieces]
        assert max(segments.lengths) <= 8000
        return np.tile(np.array(rows)[..., None, None], (2, 3)), np.zeros((len(rows), 1))

    tracks = [np.arange(length, dtype=np.float32) + n for n, length in enumerate(lengths)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Member, "frames", first_samples)
        heard, _ = frames_of(TorchBackend([member] * 2), tracks, "a" * len(tracks))
    for frames, track in zip(heard, tracks, strict=True):
        np.testing.assert_allclose(frames.values[:, 0, 0], track[::256], rtol=1e-5)
        assert frames.spans[-1, 1] == pytest.approx(len(track) / 4000)


def test_a_frames_answer_depends_only_on_its_own_pieces(member):
    sound = np.random.default_rng(0).normal(0, 0.1, 60_000).astype(np.float32)
    (long, short), _ = frames_of(TorchBackend([member]), [sound, sound[:30_000]], "aa")
    (alone,), _ = frames_of(TorchBackend([member]), [sound[:30_000]], "a")
    np.testing.assert_allclose(long.values[:60], short.values[:60], atol=1e-5)
    np.testing.assert_allclose(alone.values, short.values, atol=1e-5)
