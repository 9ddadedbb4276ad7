"""How many paths to run, from which seed, and where."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Ints
from longeva.errors import InputError
from longeva.simulation.block import Block
from longeva.simulation.draws import BLOCK_PATHS, Sampling
from longeva.simulation.progress import report_progress
from longeva.terms import Terms
from longeva.threads import available_cores, map_on_threads

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_PATHS = 50_000_000
# Standard errors come from the differences between blocks, so even a short run has this many.
_FEWEST_BLOCKS = 32
_LARGE_BLOCK = 1000
# Part of every block holds the interpreter's lock, so more threads would only wait for it.
_MOST_THREADS = 4
# NumPy copies rows shorter than its buffer before it broadcasts, which triples a product's cost.
_BUFFER_SIZE = 256


class Simulation(Terms):
    """The settings of a Monte Carlo run. Results never depend on where the work is done.

    Example:
        >>> import longeva as lv
        >>> simulation = lv.Simulation(paths=50_000, seed=7)
        >>> simulation.replace(workers=2).paths
        50000
    """

    paths: Annotated[int, Field(ge=2, le=MAX_PATHS)] = 100_000
    """The number of scenarios."""
    seed: Annotated[int, Field(ge=0)] = 1
    """Fixes every random number."""
    sampling: Sampling = "sobol"
    """Randomised Sobol points for the main directions of risk, or plain Monte Carlo."""
    workers: Annotated[int, Field(ge=1, le=1024)] | None = None
    """The number of threads; by default one for each core, up to 4, or just one for short runs."""
    scheduler: Any = None
    """A Dask scheduler's address or, in Python, a Dask client, to use in place of threads."""

    @model_validator(mode="after")
    def _check_scheduler(self) -> Self:
        if self.scheduler is None:
            return self
        if not isinstance(self.scheduler, str) and not hasattr(self.scheduler, "submit"):
            raise InputError('give an address such as "tcp://HOST:8786".', "scheduler")
        if self.workers is not None:
            raise InputError("a cluster has its own workers; leave this out.", "workers")
        return self

    def __getstate__(self) -> dict[Any, Any]:
        # Work that has been sent to a cluster runs where it lands, on one thread.
        state = super().__getstate__()
        if self.scheduler is None:
            return state
        return state | {"__dict__": state["__dict__"] | {"scheduler": None, "workers": 1}}

    def block_sizes(self) -> Ints:
        """The paths in each block, as even as they can be."""
        blocks = min(self.paths, max(_FEWEST_BLOCKS, -(-self.paths // BLOCK_PATHS)))
        return self.paths // blocks + (np.arange(blocks) < self.paths % blocks)

    def map(
        self,
        work: Callable[[Item], Result],
        items: Sequence[Item],
        task: str,
        *,
        small_arrays: bool = False,
    ) -> list[Result]:
        """`work(item)` for each item, in order, shared among the workers. `task` names the work.

        Work on `small_arrays` takes one thread unless told otherwise: it is mostly Python, and
        passing the interpreter's lock between threads would cost more than it saves.
        """
        if self.scheduler is None:
            usual = 1 if small_arrays else min(available_cores(), _MOST_THREADS)
            finished = map_on_threads(work, items, self.workers or usual)
        else:
            from longeva.simulation.cluster import map_on_cluster

            finished = map_on_cluster(work, items, self.scheduler)
        results = []
        for result in finished:
            results.append(result)
            report_progress(task, len(results), len(items))
        return results

    def map_blocks(
        self, work: Callable[[Block], Result], valuation_year: int, years: int, task: str
    ) -> list[Result]:
        """`work(block)` for each block of `years` years. Return summaries, not scenarios."""
        seed, sampling = self.seed, self.sampling

        def on_block(item: tuple[int, int]) -> Result:
            index, paths = item
            with np.errstate():  # which also restores the buffer size
                np.setbufsize(_BUFFER_SIZE)
                return work(Block(valuation_year, years, paths, seed, index, sampling))

        sizes = self.block_sizes().tolist()
        return self.map(
            on_block, list(enumerate(sizes)), task, small_arrays=sizes[0] < _LARGE_BLOCK
        )
