"""What a detector learns from a crop, and its loss."""

import numpy as np
import pandas as pd
import pytest
import torch

from lungsound.nn import losses
from lungsound.tasks.detection.marks import UNMARKED_WEIGHT, Marks, marks_of, targets_of


def targets(*rows, is_exact=True, crop=(10, 18)):
    """Of ten frames of a second each."""
    table = pd.DataFrame(rows, columns=["start", "end", "label"])
    return targets_of(marks_of("a", table.assign(item="a", is_exact=is_exact))[0], *crop, 10, 1)


def test_exact_marks_fill_their_frames_and_padding_has_no_weight():
    own, some = targets((9, 12, "wheeze"), (14, 16, "normal")), UNMARKED_WEIGHT
    assert own.present.T.tolist() == [[0] * 10, [1, 1] + [0] * 8]
    assert own.weights.T.tolist() == [[1] * 8 + [0, 0], [1, 1, some, some, 1, 1, some, some, 0, 0]]
    assert own.distances[:2, 1, 1].tolist() == [1.5, 0.5]
    assert own.distance_weights.sum(axis=0).tolist() == [[0, 0], [0, 2]]  # its start is cut off


def test_a_crackle_within_a_wheeze_is_not_denied_by_it():
    own = targets((11, 15, "wheeze"), (12, 13, "crackle"))
    assert own.present[2].all() and own.sounds.all()
    assert not (own.bags[~own.bag_labels] & own.present).any()


def test_a_weak_mark_says_nothing_of_any_one_frame_of_its_sound():
    own = targets((10, 13, "crackle"), (13, 15, "normal"), is_exact=False)
    assert own.weights.T.tolist() == [[0] * 3 + [1] * 2 + [0] * 5, [1] * 5 + [0] * 5]
    (bag,) = own.bags[own.bag_labels]
    assert bag.sum(axis=0).tolist() == [3, 0] and not own.distance_weights.any()


def test_an_abnormal_file_is_one_bag_of_both_sounds_and_a_marks_sliver_is_none():
    own = targets((0, 60, "abnormal"), is_exact=False)
    assert own.bags.sum(axis=1).tolist() == [[8, 8]] and not own.weights.any()
    assert not targets((7, 11, "both"), is_exact=False).bag_labels.any()


def test_a_mark_shorter_than_a_frame_still_has_one():
    assert targets((12.1, 12.2, "crackle")).present[:, 0].nonzero()[0].tolist() == [2]


def test_the_loss_of_a_weak_mark_is_the_formula_and_mixup_weighs_by_shares():
    answers, breathing = (
        torch.randn(1, 10, 2, 3, generator=torch.manual_seed(0)),
        torch.zeros(1, 10),
    )
    own = targets((10, 13, "both"), is_exact=False)
    pooled = np.log(np.exp(answers[0, :3, :, 0].numpy()).mean(axis=0))
    expected = losses.BAG_WEIGHT * np.log1p(np.exp(-pooled)).mean()
    wanted = [losses.Target(0, 1, own), losses.Target(0, 0, targets((11, 14, "normal")))]
    assert losses.frame_loss(answers, breathing, wanted).item() == pytest.approx(expected, 1e-5)


def test_a_crop_of_which_nothing_is_known_has_no_loss_and_a_finite_gradient():
    answers = torch.zeros(1, 10, 2, 3, requires_grad=True)
    target = losses.Target(0, 1, targets((0, 2, "both"), is_exact=False))
    (value := losses.frame_loss(answers, torch.zeros(1, 10), [target])).backward()
    assert value == 0 and not answers.grad.any()


def test_one_timed_event_leaves_the_others_of_a_whole_files_label_unknown():
    spans, wheezes = np.array([[0, 20.0], [3, 4]]), np.array([[False, True]] * 2)
    marks = Marks(spans, wheezes, np.zeros(2, bool), is_exact=np.array([False, True]))
    assert not marks.is_timed and marks._replace(is_exact=np.ones(2, bool)).is_timed
