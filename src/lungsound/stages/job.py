"""One job of the train stage, wherever it runs: fit a member, and predict its fold's test items."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from pydantic import BaseModel

from lungsound.errors import InputError
from lungsound.files import write_bytes
from lungsound.models.member import decision_of, predict_together
from lungsound.params.compute import ComputeParams
from lungsound.stages.folds import Folds
from lungsound.stages.items import read_items
from lungsound.training import hardware, memory
from lungsound.training.checkpoints import Slot, State, claim, serialise
from lungsound.training.fingerprint import code_fingerprint, fingerprint
from lungsound.training.frozen import fit_svm
from lungsound.training.job import Job, Part, Settings, Setup, settings_here
from lungsound.training.loop import fit_member
from lungsound.training.preparation import fitted_temperature

CODE = code_fingerprint(__name__)  # now, while the files are what was imported


class Order(BaseModel):
    """All that a job is told. It reads no params.yaml, which may have changed by its start."""

    seed: int
    fold: int
    setup: Setup
    compute: ComputeParams
    code: str
    checkpoints: Path
    result: Path


def run_job(text: str) -> None:
    order = Order.model_validate_json(text)
    folds = Folds(read_items(), order.setup.augment.mixup.column)
    job, test = (
        folds.job(order.seed, order.fold, order.setup.train.select),
        folds.part(order.fold, "test"),
    )
    if order.code != CODE:
        raise InputError(f"src/ changed before {job.title} began. Undo that, and run again.")
    with hardware.threads_limited(order.compute.threads):
        settings = settings_here(order.setup, order.compute)
        machine = hardware.describe(settings.device, settings.bf16)
        may_hint = settings.blueprint.head != "svm"
        print(f"{job.title}: {hardware.in_words(settings.device, settings.bf16, may_hint)}")
        key = fingerprint(job, test, settings, machine, CODE)
        cap = round(order.compute.checkpoints_gb * 1e9)
        with (
            memory.shortage_explained(job.title, settings.device),
            claim(order.checkpoints, key, cap, job.title) as slot,
        ):
            if result := slot.saved.get("result"):
                print(f"{job.title}: reusing the result of an earlier run")
            else:
                memory.keep_freed_memory()
                result = _trained(job, test, settings, slot) | {"machine": machine}
                slot.save({"result": result})
    write_bytes(order.result, serialise(result))
    print(f"{job.title}: keeping epoch {', '.join(str(m['epoch']) for m in result['members'])}")


def _trained(job: Job, test: Part, settings: Settings, slot: Slot) -> State:
    is_svm = settings.blueprint.head == "svm"
    fitted = fit_svm(job, settings) if is_svm else fit_member(job, settings, slot)
    member = fitted.member
    member.bf16 = False  # as the saved model predicts
    segments = member.segments(test.clips, test.devices)
    prediction = predict_together(fitted.members(), segments, decision_of([member]), test.places)
    if not np.isfinite(prediction.probabilities).all():
        raise InputError(f"{job.title} diverged, and the network answers NaN. Lower train.lr.")
    answers: dict[str, Any] = {k: torch.from_numpy(v) for k, v in vars(prediction).items()}
    members = [
        {
            "epoch": epoch,
            "weights": {key: t.to("cpu", copy=True) for key, t in own.state_dict().items()},
            "devices": own.frontend.devices,
            "temperature": fitted_temperature(own, job.validation),
        }
        for epoch, own in zip(fitted.kept, fitted.members(), strict=True)
    ]
    return answers | {"members": members, "curve": fitted.curve, "seconds": fitted.seconds}
