"""The corpora by name."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from lungsound.core.registry import Part, Registry
from lungsound.core.vocabulary import DETECTION, Task
from lungsound.corpora.tasks import HF_LUNG_TASKS, ICBHI_TASKS, KAUH_TASKS, SPRSOUND_TASKS

SHARED_TASK = "cycles4"  # of every corpus that has tasks, in the shared vocabulary


@dataclass(frozen=True)
class CorpusEntry(Part):
    """Its factory takes a `source`, and gives a `Corpus`."""

    # The first is the main one. Without any, the data's own labels are the task.
    tasks: Mapping[str, Task] = field(default_factory=dict)
    main_score: str = "as"
    is_generated: bool = False
    needs_path: bool = False
    own_keys: tuple[str, ...] = ()  # of `data`, which other corpora ignore

    @property
    def named_tasks(self) -> Mapping[str, Task]:
        return self.tasks or {DETECTION.name: DETECTION}

    def task(self, name: str | None) -> Task | None:
        return self.named_tasks[name] if name else next(iter(self.tasks.values()), None)

    def task_among(self, *names: str | None) -> str | None:
        """The first of them that it has."""
        return next((name for name in names if name in self.named_tasks), None)


CORPORA = Registry(
    "data.name",
    "data",
    __package__,
    {
        "demo": CorpusEntry("demo.corpus:open_demo", tasks=ICBHI_TASKS, is_generated=True),
        "icbhi": CorpusEntry("icbhi.download:open_icbhi", tasks=ICBHI_TASKS),
        "sprsound": CorpusEntry(
            "sprsound.download:open_sprsound",
            tasks=SPRSOUND_TASKS,
            main_score="score",
            own_keys=("year",),
        ),
        "kauh": CorpusEntry("kauh:open_kauh", tasks=KAUH_TASKS),
        "hf-lung": CorpusEntry("hf_lung:open_hf_lung", tasks=HF_LUNG_TASKS),
        "table": CorpusEntry(
            "table.reader:open_table",
            needs_path=True,
            own_keys=("audio", "normal", "columns", "pattern", "encoding"),
        ),
    },
)
