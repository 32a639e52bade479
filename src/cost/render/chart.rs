//! The paper's five figures for this graph, as SVG: a line for each scheme over the rank counts,
//! and a ring for each measurement.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::budget::format_size;
use crate::cost::amounts::Span;
use crate::cost::{CostReport, Row};
use crate::store::SchemeName;

const SIZE: (u32, u32) = (420, 342);
const FONT: (&str, u32) = ("sans-serif", 16);

pub struct Figure {
    pub title: &'static str,
    in_bytes: bool,
    expected: fn(&Row) -> Span<f64>,
    measured: fn(&crate::cost::Measured) -> f64,
}

fn bytes(span: Span<u64>) -> Span<f64> {
    Span { low: span.low as f64, high: span.high as f64 }
}

pub const FIGURES: [Figure; 5] = [
    Figure {
        title: "Preprocessing time",
        in_bytes: false,
        expected: |row| row.estimated.preprocessing_seconds,
        measured: |run| run.preprocessing_seconds,
    },
    Figure {
        title: "Disk I/O per iteration",
        in_bytes: true,
        expected: |row| bytes(row.predicted.disk.total),
        measured: |run| run.costs.disk.total as f64,
    },
    Figure {
        title: "Memory for vectors",
        in_bytes: true,
        expected: |row| bytes(row.predicted.memory.total),
        measured: |run| run.costs.memory.total as f64,
    },
    Figure {
        title: "Synchronization per iteration",
        in_bytes: true,
        expected: |row| bytes(row.predicted.synchronization.total),
        measured: |run| run.costs.synchronization.total as f64,
    },
    Figure {
        title: "Time per iteration",
        in_bytes: false,
        expected: |row| row.estimated.seconds_per_iteration,
        measured: |run| run.seconds_per_iteration,
    },
];

/// A colour from Okabe and Ito's palette, and a width: lines that coincide then all stay visible.
fn look(scheme: SchemeName) -> (RGBColor, u32) {
    match scheme {
        SchemeName::Tiled => (RGBColor(0, 158, 115), 2),
        SchemeName::Partition => (RGBColor(86, 180, 233), 6),
        SchemeName::Block => (RGBColor(213, 94, 0), 3),
        SchemeName::SplitAccumulate => (RGBColor(40, 40, 90), 2),
        SchemeName::Rowwise => (RGBColor(230, 159, 0), 4),
        SchemeName::Columnwise => (RGBColor(204, 121, 167), 2),
    }
}

/// A grid line's time. Minutes and hours would make a round number of seconds look odd.
fn round_seconds(seconds: f64) -> String {
    let (scale, unit) = [(1.0, "s"), (1e-3, "ms")]
        .into_iter()
        .find(|(scale, _)| seconds >= *scale || seconds == 0.0)
        .unwrap_or((1e-6, "µs"));
    format!("{} {unit}", (seconds / scale * 1e3).round() / 1e3)
}

/// The vertical axis, on which a position counts grid lines.
struct Axis {
    /// The value of each grid line, from the bottom.
    lines: Vec<f64>,
    is_logarithmic: bool,
}

impl Axis {
    /// Logarithmic if the values span so much that the small ones would vanish.
    fn new(values: &[f64], in_bytes: bool) -> Self {
        let most = values.iter().copied().fold(if in_bytes { 4.0 } else { 1e-6 }, f64::max);
        let least = values.iter().copied().filter(|&value| value > 0.0).fold(most, f64::min);
        let base: f64 = if in_bytes { 2.0 } else { 10.0 };
        let power_below = |value: f64| base.powf(value.log(base).floor());
        if most > 1000.0 * least || (most > 50.0 * least && !values.contains(&0.0)) {
            let factor = base.powf(((most / power_below(least)).log(base) / 6.0).ceil());
            let count = (most / power_below(least)).log(factor).ceil() as i32;
            return Self {
                lines: (0..=count).map(|line| power_below(least) * factor.powi(line)).collect(),
                is_logarithmic: true,
            };
        }
        let steps = if in_bytes { &[1.0, 2.0][..] } else { &[1.0, 2.0, 5.0, 10.0] }
            .iter()
            .map(|step| step * power_below(most / 6.0));
        let step = steps.clone().find(|step| 6.0 * step >= most).unwrap_or(most);
        Self {
            lines: (0..=(most / step).ceil() as u32).map(|line| f64::from(line) * step).collect(),
            is_logarithmic: false,
        }
    }

    /// `None` for a zero on a logarithmic axis.
    fn position(&self, value: f64) -> Option<f64> {
        if self.is_logarithmic {
            (value > 0.0).then(|| (value / self.lines[0]).log(self.lines[1] / self.lines[0]))
        } else {
            Some(value / self.lines[1])
        }
    }
}

impl Figure {
    /// An `<svg>` element that scales to its container.
    pub fn svg(&self, report: &CostReport) -> String {
        let mut svg = String::new();
        self.draw(report, &SVGBackend::with_string(&mut svg, SIZE).into_drawing_area())
            .expect("drawing into a string cannot fail");
        svg.replacen(
            &format!(r#"width="{}" height="{}" "#, SIZE.0, SIZE.1),
            &format!(r#"role="img" aria-label="{}" "#, self.title),
            1,
        )
    }

    fn draw(
        &self,
        report: &CostReport,
        area: &DrawingArea<SVGBackend, plotters::coord::Shift>,
    ) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let mut counts: Vec<_> = report.rows.iter().map(|row| row.ranks).collect();
        counts.sort_unstable();
        counts.dedup();
        let measured = |row: &Row| row.measured.as_ref().map(self.measured);
        let values = report.rows.iter().flat_map(|row| {
            [(self.expected)(row).low, (self.expected)(row).high].into_iter().chain(measured(row))
        });
        let axis = Axis::new(&values.collect::<Vec<_>>(), self.in_bytes);
        let point = |row: &Row, value: f64| {
            Some((counts.partition_point(|&count| count < row.ranks) as f64, axis.position(value)?))
        };

        area.fill(&WHITE)?;
        let (top, right) = ((axis.lines.len() - 1) as f64, (counts.len() - 1) as f64);
        let mut chart = ChartBuilder::on(area)
            .margin_top(66)
            .margin_right(14)
            .margin_left(78)
            .margin_bottom(46)
            .build_cartesian_2d(-0.3..right + 0.3, 0.0..top)?;
        let label = |text: String, at: (f64, f64), shift: (i32, i32), anchor: Pos| {
            let (x, y) = chart.backend_coord(&at);
            area.draw_text(&text, &TextStyle::from(FONT).pos(anchor), (x + shift.0, y + shift.1))
        };
        for (line, &value) in axis.lines.iter().enumerate() {
            let text = if self.in_bytes {
                format_size(value as u64).replace(".0 ", " ")
            } else {
                round_seconds(value)
            };
            label(text, (-0.3, line as f64), (-6, 0), Pos::new(HPos::Right, VPos::Center))?;
        }
        for (place, count) in counts.iter().enumerate().step_by(counts.len().div_ceil(8)) {
            label(
                count.to_string(),
                (place as f64, 0.0),
                (0, 8),
                Pos::new(HPos::Center, VPos::Top),
            )?;
        }
        label("ranks".into(), (right / 2.0, 0.0), (0, 26), Pos::new(HPos::Center, VPos::Top))?;
        let grid = (0..axis.lines.len()).map(|line| {
            PathElement::new(
                [(-0.3, line as f64), (right + 0.3, line as f64)],
                RGBColor(221, 221, 221),
            )
        });
        chart.draw_series(grid)?;

        let (mut legend_x, mut legend_y) = (8, 16);
        for rows in report.by_scheme() {
            let ((colour, width), name) = (look(rows[0].scheme), rows[0].scheme.name());
            let ends = |end: fn(Span<f64>) -> f64| {
                rows.iter()
                    .filter_map(|row| point(row, end((self.expected)(row))))
                    .collect::<Vec<_>>()
            };
            let (low, high) = (ends(|span| span.low), ends(|span| span.high));
            if low != high {
                chart.draw_series([Polygon::new(
                    high.iter().chain(low.iter().rev()).copied().collect::<Vec<_>>(),
                    colour.mix(0.15),
                )])?;
                let bars = rows.iter().filter_map(|row| {
                    Some([
                        point(row, (self.expected)(row).low)?,
                        point(row, (self.expected)(row).high)?,
                    ])
                });
                chart.draw_series(
                    bars.filter(|_| rows.len() == 1)
                        .map(|ends| PathElement::new(ends, colour.stroke_width(width))),
                )?;
            }
            for points in if low == high { vec![high] } else { vec![low, high] } {
                chart.draw_series(
                    LineSeries::new(points, colour.filled().stroke_width(width))
                        .point_size(2 + width / 2),
                )?;
            }
            let rings = rows.iter().filter_map(|row| point(row, measured(row)?));
            chart.draw_series(
                rings.map(|at| Circle::new(at, 6 + width / 2, colour.stroke_width(2))),
            )?;
            let legend_width = 40 + 7 * name.len() as i32;
            if legend_x + legend_width > SIZE.0 as i32 + 16 {
                (legend_x, legend_y) = (8, legend_y + 22);
            }
            area.draw(&PathElement::new(
                [(legend_x, legend_y), (legend_x + 16, legend_y)],
                colour.stroke_width(width.max(3)),
            ))?;
            area.draw_text(
                name,
                &TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center)),
                (legend_x + 21, legend_y),
            )?;
            legend_x += legend_width;
        }
        area.present()
    }
}
