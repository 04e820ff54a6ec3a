"""What a reader does on a report's page."""


def wait_for_card(page, sector):
    page.wait_for_function("name => sector.textContent === name", arg=sector)
    page.wait_for_selector("#card[aria-busy=false]")


def open_sector(page, text, sector=None):
    page.fill("#search", text)
    page.keyboard.press("Enter")
    wait_for_card(page, sector or text)


def choose_period(page, label):
    page.select_option("#period", label=label)
    page.wait_for_selector("#card[aria-busy=false]")


def texts_of(page, table):
    """The rows that a table shows, as lists of texts."""
    rows = page.locator(f"#{table} tbody tr")
    return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(x => x.textContent))")


def tooltip_at(page, chart, across):
    """Point at a chart over time, at this share of its time axis, and read the tooltip."""
    frame = page.locator(f"#chart-{chart} .role-frame path.background").first
    frame.scroll_into_view_if_needed()
    box = frame.bounding_box()
    page.mouse.move(box["x"] + across * box["width"], box["y"] + 8)
    rows = page.locator("#vg-tooltip-element.visible tr")
    rows.first.wait_for()
    return dict(
        rows.evaluate_all("rows => rows.map(row => [...row.cells].map(x => x.textContent))")
    )


def cut_off(page):
    """Name what reaches past the page or past its own box, or is shortened by an ellipsis."""
    return page.evaluate("""() => {
        const edge = document.documentElement.clientWidth + 1;
        const outside = [...document.querySelectorAll("main *")].filter((x) => {
            if (x instanceof SVGElement && x.tagName !== "text") return false;
            const box = x.getBoundingClientRect();
            const limit = x.closest("svg")?.getBoundingClientRect();
            return box.width && (box.right > (limit ? limit.right + 2 : edge) || box.left < -1);
        });
        const scrolling = [...document.querySelectorAll(".scroll")].filter(
            (x) => x.scrollWidth > x.clientWidth + 1 || x.scrollHeight > x.clientHeight + 1);
        const shortened = [...document.querySelectorAll("svg text")].filter(
            (x) => x.textContent.endsWith("…"));
        return [...outside, ...scrolling, ...shortened].map((x) => x.textContent.slice(0, 40));
    }""")
