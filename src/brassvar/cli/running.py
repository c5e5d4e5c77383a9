"""The steps that every estimating command takes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any


def run(
    values: dict[str, Any],
    estimator: Callable[..., Any],
    keywords: dict[str, Any],
    needed: Sequence[Any],
    optional: Sequence[str] = (),
) -> None:
    """Check the outputs, read the `needed` columns, estimate, and write."""
    from brassvar.cli.inputs import build_source
    from brassvar.cli.outputs import Outputs

    outputs = Outputs(values)
    outputs.deliver(partial(estimator, build_source(values, needed, optional), **keywords))


def named_or_file(value: str) -> Any:
    """A standard's name, or the mapping that a file holds."""
    import os

    from brassvar.cli.inputs import mapping_from

    return mapping_from(value) if os.path.isfile(value) or "." in value else value
