"""Whole recordings whose files are a little out of order."""

import io

import numpy as np
import pytest
import soundfile

from helpers import make_params, read_audio, tone
from lungsound.audio.decoding import file_blocks, read_header
from lungsound.core.errors import InputError
from lungsound.prediction.audio_buffer import ClippingMeter

SOUND = np.random.default_rng(0).integers(-9000, 9000, 24_000).astype(np.int16)
soundfile.write(_file := io.BytesIO(), SOUND, 8000, "PCM_16", format="WAV")
WAV = _file.getvalue()


def sized(riff=None, data=None, fmt=None):
    content = bytearray(WAV)
    for offset, size in ((4, riff), (16, fmt), (40, data)):
        if size is not None:
            content[offset : offset + 4] = size.to_bytes(4, "little")
    return bytes(content)


SLIPS = {
    "the size counts the header": (sized(data=len(WAV)), False),
    "both sizes count the header": (sized(len(WAV) + 36, len(WAV)), False),
    "the size is the file's less 8": (sized(data=len(WAV) - 8), False),
    "no sizes": (sized(0, 0), False),
    "streamed": (sized(2**32 - 1, 2**32 - 1), False),
    "streamed, less the header": (sized(2**31 - 9, 2**31 - 45), False),
    "fmt counts 2 bytes that it lacks": (sized(fmt=18), False),
    "fmt has 2 bytes that it does not count": (WAV[:36] + b"\0\0" + WAV[36:], False),
    "a chunk lacks its padding": (WAV[:36] + b"LIST\5\0\0\0INFOx" + WAV[36:], False),
    "a chunk's size is wrong": (WAV[:36] + b"LIST\x60\0\0\0INFO" + WAV[36:], False),
    "a tag follows": (WAV + b"id3 " + (9000).to_bytes(4, "little") + b"x" * 9000, False),
    "padding follows": (WAV + bytes(9000), False),
    "the size is in samples": (sized(data=len(SOUND)), True),
    "the recorder was interrupted": (sized(8036, 8000), True),
    "the size is for stereo": (sized(data=4 * len(SOUND)), True),
}


@pytest.mark.parametrize(("content", "is_doubted"), SLIPS.values(), ids=SLIPS)
def test_a_slip_in_a_wavs_header_costs_no_sample(tmp_path, content, is_doubted):
    (path := tmp_path / "a.wav").write_bytes(content)
    header = read_header(path)
    np.testing.assert_array_equal(
        np.concatenate(list(file_blocks(path, header)))[:, 0] * 2**15, SOUND
    )
    assert bool(header.doubt) == is_doubted
    assert path.read_bytes() == content


def test_sound_after_a_stale_size_and_a_pause_is_read(tmp_path):
    (path := tmp_path / "a.wav").write_bytes(WAV + bytes(8000) + WAV[44:])
    assert read_header(path).frames == 52_000


def test_a_cut_off_wav_is_refused_also_with_a_slip(tmp_path):
    (path := tmp_path / "a.wav").write_bytes(sized(data=len(WAV))[:-200])
    with pytest.raises(InputError, match="is cut off"):
        read_header(path)


def test_a_wav_of_an_unknown_codec_gets_a_message(tmp_path):
    (path := tmp_path / "a.wav").write_bytes(WAV[:20] + b"\0\0" + WAV[22:])
    with pytest.raises(InputError, match="damaged or not audio"):
        read_header(path)


@pytest.mark.parametrize(
    ("opening", "mode", "size", "pause"), [(b"#!AMR\n", 7, 31, 8), (b"#!AMR-WB\n", 2, 32, 9)]
)
def test_an_amrs_pauses_are_silence_of_their_own_length(tmp_path, opening, mode, size, pause):
    rng = np.random.default_rng(0)
    second = b"".join(bytes([mode << 3 | 4]) + rng.bytes(size) for _ in range(50))
    two_silent = (bytes([pause << 3 | 4]) + rng.bytes(5) + b"\x7c" * 9) * 10
    (path := tmp_path / "a.amr").write_bytes(opening + second + two_silent + second)
    samples = read_audio(path, make_params().audio)
    assert len(samples) == 4 * 4000
    assert samples[6000:10_000].std() < 1e-3 * samples[13_000:].std()


def clipped_share(samples, bits):
    meter, steps = ClippingMeter(), 2 ** (bits - 1)
    for block in np.array_split(np.round(samples * steps) / steps, 7):
        meter.add(block)
    return meter.share


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("hz", [60, 233])
@pytest.mark.parametrize("amplitude", [0.03, 0.1, 0.2017, 0.5, 0.9])
def test_coarse_steps_are_no_clipping_but_a_flat_top_is(bits, hz, amplitude):
    wave = tone(hz, 44_100, amplitude=amplitude)
    assert clipped_share(wave, bits) == 0
    assert clipped_share(np.clip(3 * wave, -amplitude, amplitude), bits) > 0.5
