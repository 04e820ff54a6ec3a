"""The keys of `[calendar]`: which days are not working days."""

from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from cellease.phrases import quoted, suggestion
from cellease.settings.value_types import Section

DAY_NAMES = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
SHORT_DAY_NAMES = tuple(name[:3] for name in DAY_NAMES)


def weekend_days(given: object) -> tuple[str, ...]:
    """Take the names of days, whole or short, as a list or as one text. Return them in order."""
    names = given if isinstance(given, list | tuple) else str(given).replace(",", " ").split()
    days = [str(name).strip().lower() for name in names]
    for day in days:
        if day not in (*DAY_NAMES, *SHORT_DAY_NAMES):
            raise ValueError(f"unknown day {quoted(day)}; {suggestion(day, SHORT_DAY_NAMES)}")
    weekend = tuple(name for name in SHORT_DAY_NAMES if name in {day[:3] for day in days})
    if not 0 < len(weekend) < 7:
        raise ValueError("a week needs at least one weekend day and one working day")
    return weekend


def _known_country(code: str) -> str:
    import holidays

    country, _, region = code.strip().partition("-")
    regions = holidays.list_supported_countries().get(country := country.upper())
    if regions is None:
        raise ValueError(f'unknown country {quoted(code)}; give its ISO 3166 code, such as "DE"')
    if region and region not in regions:
        raise ValueError(f"unknown region {quoted(region)}; {suggestion(region, regions)}")
    return f"{country}-{region}" if region else country


class Calendar(Section):
    """The `[calendar]` table. Whatever learns or forecasts takes a holiday for a weekend day."""

    weekend: Annotated[tuple[str, ...] | None, BeforeValidator(weekend_days)] = None
    """Such as `["fri", "sat"]`. Unset, the country's, or else Saturday and Sunday."""
    country: Annotated[str, AfterValidator(_known_country)] | None = None
    """An ISO 3166 code, such as `"DE"` or `"DE-BY"`, for its public holidays."""
    holidays: tuple[date, ...] = ()
    """Further dates."""
