//! A learning curve as a picture.

use std::fmt::Write;

use super::model::Milestone;

const SIZE: (f64, f64) = (640.0, 360.0);
/// Left, right, top and bottom.
const MARGINS: [f64; 4] = [64.0, 24.0, 44.0, 48.0];

/// An SVG of the rating over the seconds of training, which double from mark to mark.
pub fn learning_curve(game: &str, curve: &[Milestone]) -> String {
    let ([left, right, top, bottom], (width, height)) = (MARGINS, SIZE);
    let doublings = curve
        .last()
        .map_or(1.0, |last| (1.0 + last.seconds.log2()).ceil().max(1.0));
    let (low, high) = curve.iter().fold((0.0f64, 100.0f64), |(low, high), point| {
        (low.min(point.elo), high.max(point.elo))
    });
    let step = 100.0 * ((high - low) / 600.0).ceil();
    let (low, high) = ((low / step).floor(), (high / step).ceil());
    let x =
        |seconds: f64| left + (width - left - right) * (1.0 + seconds.max(0.5).log2()) / doublings;
    let y =
        |elo: f64| height - bottom - (height - top - bottom) * (elo / step - low) / (high - low);
    let mut marks = String::new();
    for elo in (low as i32..=high as i32).map(|line| f64::from(line) * step) {
        let (y, end) = (y(elo), width - right);
        let _ = write!(
            marks,
            r##"<path d="M{left} {y:.1}H{end}" stroke="#ddd"/><text x="{}" y="{:.1}" text-anchor="end">{elo}</text>"##,
            left - 8.0,
            y + 4.0
        );
    }
    for seconds in (0..doublings as i32).map(|doubling| 2f64.powi(doubling)) {
        let _ = write!(
            marks,
            r#"<text x="{:.1}" y="{}" text-anchor="middle">{seconds}</text>"#,
            x(seconds),
            height - bottom + 18.0
        );
    }
    let (mut line, mut dots) = (format!("M{left} {:.1}", y(0.0)), String::new());
    for point in curve {
        let (x, y) = (x(point.seconds), y(point.elo));
        let _ = write!(line, "L{x:.1} {y:.1}");
        let _ = write!(
            dots,
            r##"<circle cx="{x:.1}" cy="{y:.1}" r="4" fill="#1f6fb2"><title>{} positions: {:.0}% against its earlier self</title></circle>"##,
            point.positions,
            100.0 * point.score
        );
    }
    let game = alphorn_matches::escape_html(game);
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" role="img">
<title>Learning curve of {game}</title><rect width="100%" height="100%" fill="#fff"/>
<text x="{left}" y="26" font-size="15">{game}: Elo of the model's policy over the untrained one</text>
<text x="50%" y="{}" text-anchor="middle">seconds of training</text>
{marks}
<path d="{line}" fill="none" stroke="#1f6fb2" stroke-width="2"/>{dots}
</svg>
"##,
        height - 10.0
    )
}
