"""The colours and axes that all charts share. The stylesheet has the same colours."""

from bokeh.models import BasicTicker, NoOverlap, Plot, PrintfTickFormatter

INK, MUTED, LINE = "#1d2622", "#5b6660", "#e6e9e4"
MODEL, DIRECT, CANOPY = "#1f5c45", "#c8691c", "#6f93b8"
LOPSIDED = "#ead6a4"
# After Okabe and Ito, so that up to five counties or chains differ for colour-blind readers too.
SERIES = (MODEL, "#e69f00", "#56b4e9", "#cc79a7", "#332288")


def dress(plot: Plot) -> None:
    """Give a chart quiet axes, and make it fill its slot."""
    plot.update(sizing_mode="stretch_both", toolbar_location=None, outline_line_color=None, margin=0)
    for axis in plot.axis:
        axis.update(
            axis_line_color=None,
            major_tick_line_color=None,
            minor_tick_line_color=None,
            major_tick_out=0,
            major_label_text_color=MUTED,
            major_label_text_font_size="11px",
            axis_label_text_color=MUTED,
            axis_label_text_font_size="11px",
            axis_label_text_font_style="normal",
        )
    plot.xgrid.visible = False
    plot.ygrid.grid_line_color = LINE


def year_axis(plot: Plot) -> None:
    """Label the lower axis with whole years."""
    ticker = BasicTicker(min_interval=1, desired_num_ticks=8)
    plot.below[0].update(
        ticker=ticker, formatter=PrintfTickFormatter(format="%d"), major_label_policy=NoOverlap()
    )


def tooltip(heading: str, *lines: str) -> str:
    """A tooltip from Bokeh's placeholders, such as "@label". Bokeh escapes what it fills in."""
    body = "".join(f"<div>{line}</div>" for line in lines)
    return f'<div style="color: {INK}; font-size: 12px; line-height: 1.45"><b>{heading}</b>{body}</div>'
