"""Give a timeline the weekend and the holidays of `[calendar]`."""

from dataclasses import replace
from datetime import UTC, date, datetime

from cellease.model.timeline import USUAL_WEEK, Timeline, Week
from cellease.settings.calendar_keys import SHORT_DAY_NAMES, Calendar


def with_calendar(timeline: Timeline, calendar: Calendar | None) -> Timeline:
    """Holidays are found for a year beyond each end, which forecasts and a year's figure need."""
    if calendar is None:
        return timeline
    weekend, dates = USUAL_WEEK.weekend, set(calendar.holidays)
    if calendar.country:
        import holidays

        first, last = (datetime.fromtimestamp(x, UTC).year for x in (timeline.start, timeline.end))
        country, _, region = calendar.country.partition("-")
        years = range(first - 1, last + 2)
        dates |= holidays.country_holidays(country, region or None, years).keys()
        # Some countries have changed their weekend, so it is asked for the traffic's own year.
        weekend = tuple(sorted(holidays.country_holidays(country, years=last).weekend))
    if calendar.weekend:
        weekend = tuple(map(SHORT_DAY_NAMES.index, calendar.weekend))
    days = sorted((day - date(1970, 1, 1)).days for day in dates)
    return replace(timeline, week=Week(weekend, tuple(days)))
