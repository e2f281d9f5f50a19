//! How many units a gate passes: a fit to the unit model, measured at doors 1 to 40 tiles wide
//! that a queue comes to at a slant. `tests/motion.rs` holds the fit against the model.

/// The space between the rims of units that file through a gate, in tiles.
const QUEUE_GAP: f64 = 0.2;
/// The lanes lost along the gate's two posts.
const EDGE_LANES: f64 = 0.45;
/// The tiles a second that units in a dense crowd cannot pass, whatever their top speed.
const CROWD_SPEED: f64 = 2.7;

/// How a crowd comes to a gate.
#[derive(Clone, Copy)]
pub(crate) enum Front {
    /// By the shortest way, so that it does not fill a wide one.
    Narrow,
    /// Spread out by detour fields.
    Wide,
}

/// Units a second through a gate `width` tiles wide, with a queue before it.
pub(crate) fn gate_rate(width: f64, radius: f64, speed: f64, front: Front) -> f64 {
    // At this many lanes each passes only half as many.
    let half_used = match front {
        Front::Narrow => 30.0,
        Front::Wide => 120.0,
    };
    let spacing = 2.0 * radius + QUEUE_GAP;
    let lanes = (width / spacing).max(1.0);
    let pace = speed * CROWD_SPEED / (speed * speed + CROWD_SPEED * CROWD_SPEED).sqrt();
    // Rounded, because gates of nearly equal capacity would split a flow into countless slivers.
    (2.0 * (lanes - EDGE_LANES) / (1.0 + lanes / half_used)).round() / 2.0 * pace / spacing
}
