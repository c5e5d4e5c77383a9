"""Checks that the options of a child mortality method are valid, and fit together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from brassvar.choices import ChildIndicator, Conversion, ModelTables, Sex, UnknownParity
from brassvar.columns import as_list
from brassvar.demography import published
from brassvar.demography.child.method import CONVERTED, DATED, FAMILIES_OF, ChildMethod
from brassvar.demography.child.own_multipliers import MultiplierOption, multipliers_from
from brassvar.demography.people import checked_mean_age, chosen_groups
from brassvar.errors import BrassvarError, choose


def checked(
    given: ChildMethod, indicator: Any, family: Any, multipliers: MultiplierOption
) -> ChildMethod:
    """`given` holds the other options as the user wrote them."""
    method = replace(
        given,
        method=choose("method", given.method, FAMILIES_OF),
        conversion=choose("conversion", given.conversion, Conversion),
        model_tables=choose("model_tables", given.model_tables, ModelTables),
        unknown_parity=choose("unknown_parity", given.unknown_parity, UnknownParity),
        sexes=tuple(dict.fromkeys(choose("sex", sex, Sex) for sex in given.sexes)),
        mean_age=checked_mean_age("mean_age", given.mean_age),
        median_age=checked_mean_age("median_age", given.median_age),
        country=None if given.country is None else _country(given.country),
    )
    _check_groups(method)
    method = replace(method, multipliers=multipliers_from(multipliers, len(method.groups)))
    method = _with_families(_with_indicators(method, indicator), family)
    if method.combine is not None:
        method = _combining(method, method.combine)
    _check_options_apply(method)
    _check_values(method)
    return method


def _with_indicators(method: ChildMethod, given: Any) -> ChildMethod:
    if isinstance(given, str) or given is None:
        names = [choose("indicator", given, ChildIndicator)]
    else:
        names = [
            choose("indicator", name, ("qx", *CONVERTED), " in a list") for name in as_list(given)
        ]
        if not names:
            raise BrassvarError("indicator= is empty. Choose from: qx, q1, q5, 4q1, e0.")
        method = replace(method, indicators=tuple(names))
    if method.method == "mac" or method.combine is not None:  # neither has a q(x) of each age
        names = ["q5" if name == "qx" else name for name in names]
    return method.giving(*names)


def _with_families(method: ChildMethod, given: Any) -> ChildMethod:
    valid = published.FAMILIES if method.has_own_formula else FAMILIES_OF[method.method]
    names = as_list(given) if given is not None and not isinstance(given, str) else [given]
    if [str(name).lower() for name in names] == ["all"]:
        names, given = list(valid), valid
    if not names:
        raise BrassvarError(f"family= is empty. Choose 'all', or from: {', '.join(valid)}.")
    usual, context = (
        "general" if method.method == "palloni-heligman" else "west",
        f" with method={method.method!r}",
    )
    chosen = tuple(dict.fromkeys(choose("family", name or usual, valid, context) for name in names))
    return replace(
        method,
        family=chosen[0],
        families=() if given is None or isinstance(given, str) else chosen,
        has_family=bool(names[0]) or method.multipliers_need_family,
    )


def _country(given: object) -> str:
    known = sorted(set(published.table("mac_countries")["iso3"]))
    if (code := str(given).strip().upper()) not in known:
        raise BrassvarError(
            f"country={given!r} has no effect in IHME's table. Leave it out, or give one of these "
            f"ISO codes: {', '.join(known)}."
        )
    return code


def _combining(method: ChildMethod, ages: Sequence[int]) -> ChildMethod:
    starts = [group.start for group in method.groups]
    chosen = tuple(sorted(starts[place] for place in chosen_groups("combine", ages, starts)))
    choose("indicator", method.indicator, CONVERTED, " with combine=")
    return replace(method, combine=chosen)


def _check_groups(method: ChildMethod) -> None:
    choose("group_width", method.group_width, ("5", "10"))
    if method.max_age is not None:
        oldest = ("49", "54", "59", "64") if method.group_width == 5 else ("54", "64")
        choose("max_age", method.max_age, oldest, f" with group_width={method.group_width}")


def _check_options_apply(method: ChildMethod) -> None:
    with_multipliers = [name for name in FAMILIES_OF if name not in ("direct", "mac")]
    by_age = [name for name in FAMILIES_OF if name != "time-since-first-birth"]
    options = {
        "mean_age=": (method.mean_age is not None, ["brass", "palloni-heligman"]),
        "births=": (method.uses_births, ["brass", "palloni-heligman"]),
        "median_age=": (method.median_age is not None, ["brass"]),
        "parity_ratio=": (method.parity_ratio is not None, ["brass"]),
        "group_width=": (method.group_width != 5, ["brass", "direct"]),
        "max_age=": (method.max_age not in (None, 49), ["brass", "direct"]),
        "multipliers=": (method.multipliers is not None, with_multipliers),
        "indicator='multiplier'": (method.indicator == "multiplier", with_multipliers),
        "indicator='years_ago'": (method.indicator == "years_ago", list(DATED)),
        "unknown_parity=": (method.unknown_parity != "exclude", by_age),
        "country=": (method.country is not None, ["mac"]),
        "sex=": (method.sexes != ("both",), [name for name in FAMILIES_OF if name != "mac"]),
    }
    for option, (given, methods) in options.items():
        if given and method.method not in methods:
            raise BrassvarError(
                f"{option} does not go with method={method.method!r}. It is valid with: "
                f"{', '.join(methods)}."
            )
    if (method.mean_age is not None) + (method.median_age is not None) + method.uses_births > 1:
        raise BrassvarError("Give only one of mean_age=, median_age= and births=.")


def _check_values(method: ChildMethod) -> None:
    if not method.sexes:
        raise BrassvarError("sex= is empty. Choose from: both, male, female.")
    if method.parity_ratio is not None and not 0 < method.parity_ratio < 1:
        raise BrassvarError(f"parity_ratio={method.parity_ratio!r} must be P1/P2, between 0 and 1.")
    if isinstance(method.multipliers, tuple):
        count = len(method.groups)
        if len(method.multipliers) != count or not all(0 < k < 10 for k in method.multipliers):
            raise BrassvarError(
                f"multipliers= needs {count} positive numbers near 1, one for each of "
                f"{', '.join(group.name for group in method.groups)}."
            )
    if method.has_own_formula and (method.group_width != 5 or method.indicator == "years_ago"):
        raise BrassvarError(
            "A function as multipliers= is for five-year groups, and gives no dates."
        )
    interpolates = method.converts and method.conversion == "interpolate"
    if interpolates and method.end > 50:
        raise BrassvarError(
            "The model tables stop at q(20), and mothers over 49 give older ages. Use "
            "conversion='logit', or five-year groups up to 49."
        )
