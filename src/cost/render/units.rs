//! Figures for people.

use crate::budget::format_size;
use crate::cost::amounts::Span;
use crate::cost::rates::{Origin, Rate};

pub fn signed_size(bytes: i64) -> String {
    format!("{}{}", if bytes < 0 { "-" } else { "" }, format_size(bytes.unsigned_abs()))
}

/// Three digits, or fewer for a number below 1.
fn digits(value: f64) -> String {
    let decimals = [100.0, 10.0].iter().take_while(|&&limit| value < limit).count();
    format!("{value:.decimals$}")
}

pub fn duration(seconds: f64) -> String {
    const UNITS: [(f64, f64, &str); 5] = [
        (7200.0, 3600.0, "h"),
        (120.0, 60.0, "min"),
        (1.0, 1.0, "s"),
        (1e-3, 1e-3, "ms"),
        (1e-12, 1e-6, "µs"),
    ];
    UNITS
        .iter()
        .find(|(from, ..)| seconds >= *from)
        .map_or("0".into(), |(_, unit, name)| format!("{} {name}", digits(seconds / unit)))
}

pub fn span<T: Copy + PartialOrd>(span: Span<T>, format: impl Fn(T) -> String) -> String {
    if span.is_exact() {
        format(span.low)
    } else {
        format!("{} to {}", format(span.low), format(span.high))
    }
}

/// In powers of 1000, with where it came from.
pub fn rate(rate: Rate, unit: &str) -> String {
    let (scale, prefix) = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|(scale, _)| rate.value >= *scale)
        .unwrap_or((1.0, ""));
    let gap = if unit.len() > 1 { format!("{prefix} ") } else { format!(" {prefix}") };
    format!("{}{gap}{unit}/s ({})", digits(rate.value / scale), origin(rate))
}

pub fn origin(rate: Rate) -> &'static str {
    match rate.origin {
        Origin::Given => "given",
        Origin::Measured => "measured",
        Origin::MeasuredThroughThePageCache => "measured through the page cache",
        Origin::Assumed => "assumed",
    }
}
