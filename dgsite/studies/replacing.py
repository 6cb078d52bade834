"""What a search with replacement genes adds to its result."""

import math
from typing import Any

from dgsite.cases.arrays import Ints
from dgsite.optimizer.problem.equivalence import LOLE
from dgsite.optimizer.problem.replacement import ReplacementChromosome
from dgsite.optimizer.problem.scoring import Scoring
from dgsite.reliability_core.components.plan import Plan
from dgsite.results.optimization import CASE_AFTER


def replacement_fields(scoring: Scoring, genes: Ints, notes: list[str]) -> dict[str, Any]:
    """The fields of an `Optimization` that tell what wind replaces, and LOLE before that."""
    chromosome, equivalence = scoring.problem.chromosome, scoring.equivalence
    assert isinstance(chromosome, ReplacementChromosome) and equivalence
    before, after = (
        equivalence.reported(Plan(chromosome.units, kw(genes[None])[0]), scoring.jobs)
        for kw in (chromosome.before_kw, chromosome.kw)
    )
    for (before_h, before_se), (after_h, after_se) in zip(before, after, strict=True):
        if after_se and after_h > before_h + math.hypot(after_se, before_se or 0):
            notes.append(
                "On the fresh years of wind LOLE is higher than before replacement, by more than "
                "its standard error: the plan needs a little more wind."
            )
            break
    if all(limit.key != LOLE for limit in scoring.problem.request.limits):
        notes.append(
            "With no limit on LOLE the plan before replacement can be weak, and equivalence "
            "is then easy to keep. Add --limit lole=HOURS."
        )
    table = chromosome.replacements(genes)
    if "generator" in table:
        notes.append(
            "The plan lists only what is built. To study it further, use the case without the "
            f"retired generators, which is saved as {CASE_AFTER}."
        )
    return {
        "replacements": table,
        "lole_before_h_per_yr": before[-1][0],
        "lole_before_h_per_yr_se": before[-1][1],
    }
