"""Does one job, wherever it runs: fits a member, and predicts its fold's test items."""

from dataclasses import replace
from typing import Any

import torch

from lungsound.core.errors import InputError
from lungsound.core.files import write_bytes
from lungsound.core.items import read_items
from lungsound.core.stages import code_now, refuse_edits
from lungsound.inference.decoder import NotFiniteError
from lungsound.inference.items import decoder_of, predict_clips
from lungsound.nn.backend import TorchBackend
from lungsound.pipeline.train import hardware, memory
from lungsound.pipeline.train.breath_fitting import fit_breaths, inner_cycles
from lungsound.pipeline.train.checkpoints import Checkpoint, State, claim, fingerprint, serialise
from lungsound.pipeline.train.folds import Clips, FoldData, Folds
from lungsound.pipeline.train.frame_trainer import FrameTrainer, fitted_rules
from lungsound.pipeline.train.hardware import Machine
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.loop import Fitted, HeldOut, run_epochs
from lungsound.pipeline.train.preparation import prepare
from lungsound.pipeline.train.probing import LinearProbe, fit_svm, sharing_features
from lungsound.pipeline.train.screen.fitting import fit_screen
from lungsound.pipeline.train.temperature import fitted_temperature
from lungsound.pipeline.train.trainer import Trainer

# What cannot move a job's result. Weights count by their content, wherever they came from.
_INCIDENTAL: dict[str, Any] = {
    "compute": True,
    "checkpoints": True,
    "results": True,
    "task": {"name"},
    "params": {"model": {"weights", "keep"}},
}


def run_job(text: str) -> None:
    job = Job.model_validate_json(text)
    folds = Folds(read_items(), job.params.augment.mixup.column)
    data, test = folds.data(job.fold, job.params.train.select), folds.test(job.fold)
    with hardware.threads_limited(job.compute.threads):
        machine = hardware.machine_for(job)
        print(f"{job.title}: {machine}")
        key = key_of(job, data, test, machine)
        with (
            memory.shortage_explained(job.title, machine.device),
            claim(job.checkpoints, key, job.checkpoint_bytes, job.title) as checkpoint,
        ):
            if result := checkpoint.saved.get("result"):
                print(f"{job.title}: reusing the result of an earlier run")
            else:
                try:
                    fitted = fit(job, data, machine, checkpoint)
                    with sharing_features(job, fitted.member, machine):
                        result = _tested(job, data, fitted, test)
                except NotFiniteError:
                    raise InputError(
                        f"{job.title} diverged, and the network answers NaN. Lower train.lr."
                    ) from None
                result["machine"] = machine.description()
                checkpoint.save({"result": result})
    write_bytes(job.result, serialise(result))
    print(f"{job.title}: keeping epoch {', '.join(str(m['epoch']) for m in result['members'])}")


def key_of(job: Job, data: FoldData, test: Clips, machine: Machine) -> str:
    """Of all that decides the job's result, so that nothing resumes under anything else."""
    told = job.model_dump(exclude=_INCIDENTAL)
    return fingerprint(told, job.custom_code, data, test, machine.description())


def fit(job: Job, data: FoldData, machine: Machine, checkpoint: Checkpoint) -> Fitted:
    if job.params.train.breath_steps:
        inner_cycles(data.train)  # refuse now, and not after the training
    member, transfer = prepare(job, data, machine)
    # The parts are loaded now. Other code's results must not be kept under this job's key.
    refuse_edits("train", job.code, code_now("train"))
    held_out = HeldOut(member, data.selection, job.params.train)
    kind = FrameTrainer if job.task.detects else Trainer
    with sharing_features(job, member, machine):
        if job.blueprint.is_frozen:
            return fit_svm(job, data, member, held_out)
        trainer = (LinearProbe if job.params.model.is_probed else kind)(job, data, member, transfer)
    return run_epochs(trainer, held_out, checkpoint)


def _tested(job: Job, data: FoldData, fitted: Fitted, test: Clips) -> State:
    member = fitted.member
    member.bf16 = False  # as the saved model predicts
    # A fold that tests nothing must still show that its network gives answers.
    test = test or replace(
        data.train, clips=data.train.clips[:1], devices=data.train.devices[:1], places=None
    )
    rules = None
    if data.train.marks:
        member.rules = fitted_rules(job, data, TorchBackend([member], fitted.members))
        rules = {name: rule.model_dump() for name, rule in member.rules.items()}
    if member.screen and (steps := job.params.train.screen_steps):
        fit_screen(member.screen, data.train, job.audio, steps, job.reseed(epoch=0))
    if member.breaths and (steps := job.params.train.breath_steps):
        fit_breaths(member.breaths, data.train, member.rate, steps, job.reseed(epoch=0))
    decoder = decoder_of(TorchBackend([member], fitted.members))
    prediction = predict_clips(decoder, test.clips, test.devices, test.places, test.levels)
    answers: dict[str, Any] = {
        name: torch.from_numpy(getattr(prediction, name))
        for name in ("predicted", "probabilities", "features")
    }
    answers["reasons"] = prediction.reasons.tolist()
    answers["events"] = [torch.from_numpy(events) for events in prediction.events or ()] or None
    members = [
        {
            "epoch": epoch,
            "weights": {key: t.to("cpu", copy=True) for key, t in snapshot.state_dict().items()},
            "devices": snapshot.frontend.devices,
            "temperature": fitted_temperature(snapshot, data.validation),
            "rules": rules,
        }
        for epoch, snapshot in zip(fitted.kept, fitted.members(), strict=True)
    ]
    return answers | {"members": members, "curve": fitted.curve, "seconds": fitted.seconds}
