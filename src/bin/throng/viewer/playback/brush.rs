//! Turns strokes of a round brush into edits.

use throng::glam::{IVec2, Vec2, ivec2};
use throng::{Edit, Map, TileRect};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Paint {
    Wall,
    /// Raises the terrain cost to `strength`. The effect fades over the outer `fall_off` fraction of the brush.
    Cost {
        strength: u8,
        fall_off: f32,
    },
    /// Takes away both walls and cost.
    Erase,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stroke {
    pub from: Vec2,
    pub to: Vec2,
    pub floor: u32,
    /// In tiles.
    pub width: f32,
    pub paint: Paint,
}

impl Stroke {
    /// Paints on `map`, and returns the edits that do the same, one for each run of equal tiles in a row.
    pub(super) fn apply(&self, map: &mut Map) -> throng::Result<Vec<Edit>> {
        let reach = self.radius();
        let low = (self.from.min(self.to) - reach).floor().as_ivec2().max(IVec2::ZERO);
        let high =
            (self.from.max(self.to) + reach).ceil().as_ivec2().min(ivec2(map.width() as i32, map.height() as i32));
        let mut edits = Vec::new();
        for y in low.y..high.y {
            let old = |x| map.cost_on(self.floor, x, y);
            let changed = |x| Some((x, self.new_cost(ivec2(x, y), old(x))?)).filter(|it| it.1 != old(x));
            let changes: Vec<_> = (low.x..high.x).filter_map(changed).collect();
            for run in changes.chunk_by(|left, right| left.0 + 1 == right.0 && left.1 == right.1) {
                let rect = [run[0].0, y, run[0].0 + run.len() as i32, y + 1];
                edits.extend(edits_to(rect, run[0].1));
            }
        }
        edits.iter().try_for_each(|&edit| map.apply_on(self.floor, edit))?;
        Ok(edits)
    }

    /// Even the finest brush covers the tile under it.
    fn radius(&self) -> f32 {
        (self.width / 2.0).max(std::f32::consts::FRAC_1_SQRT_2)
    }

    /// The tile's new cost if the stroke covers it. The inner `None` is a wall.
    fn new_cost(&self, tile: IVec2, old: Option<u8>) -> Option<Option<u8>> {
        let (offset, line) = (tile.as_vec2() + 0.5 - self.from, self.to - self.from);
        let along = (offset.dot(line) / line.length_squared().max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
        let depth = 1.0 - offset.distance(line * along) / self.radius();
        (depth >= 0.0).then(|| match self.paint {
            Paint::Wall => None,
            Paint::Erase => Some(1),
            Paint::Cost { strength, fall_off } => {
                let fraction = if depth >= fall_off { 1.0 } else { depth / fall_off };
                old.map(|old| old.max(1 + (f32::from(strength - 1) * fraction).round() as u8))
            }
        })
    }
}

/// The edits that give tiles a cost, or with `None` make them a wall.
fn edits_to(rect: TileRect, cost: Option<u8>) -> Vec<Edit> {
    cost.map_or(vec![Edit::Block(rect)], |cost| vec![Edit::Unblock(rect), Edit::Cost(rect, cost)])
}

/// The edits that, made from the last to the first, take back those of a brush on a floor of the map `before`.
pub(super) fn reverse_of(edits: &[Edit], before: &Map, floor: u32) -> Vec<Edit> {
    let mut reverse = Vec::new();
    for edit in edits {
        let (&Edit::Block([left, y, right, _]) | &Edit::Cost([left, y, right, _], _)) = edit else { continue };
        let old = |x| before.cost_on(floor, x, y);
        for run in Vec::from_iter(left..right).chunk_by(|&a, &b| old(a) == old(b)) {
            let rect = [run[0], y, run[0] + run.len() as i32, y + 1];
            reverse.extend(edits_to(rect, old(run[0])).into_iter().rev());
        }
    }
    reverse
}

#[cfg(test)]
mod tests {
    use throng::glam::vec2;

    use super::*;

    fn row(map: &Map, y: i32) -> Vec<u8> {
        (0..map.width() as i32).map(|x| map.cost_at(x, y).unwrap_or(0)).collect()
    }

    #[test]
    fn cost_falls_off_toward_the_rim_spares_walls_and_can_be_erased() {
        let mut map = Map::from_fn(11, 9, |x, _| x != 6).unwrap();
        let dab = |paint| Stroke { from: vec2(4.5, 4.5), to: vec2(4.5, 4.5), floor: 0, width: 8.0, paint };
        dab(Paint::Cost { strength: 21, fall_off: 0.5 }).apply(&mut map).unwrap();
        assert_eq!(row(&map, 4), [1, 11, 21, 21, 21, 21, 0, 11, 1, 1, 1]);
        assert!(dab(Paint::Cost { strength: 21, fall_off: 0.5 }).apply(&mut map).unwrap().is_empty());
        dab(Paint::Erase).apply(&mut map).unwrap();
        assert_eq!(row(&map, 4), [1; 11]);
    }

    #[test]
    fn strokes_over_each_other_are_taken_back_exactly() {
        let mut map = Map::from_fn(20, 20, |x, _| x != 6).unwrap();
        map.apply(Edit::Cost([8, 0, 12, 20], 7)).unwrap();
        let (original, mut reverse) = (map.clone(), Vec::new());
        for (paint, y) in [(Paint::Wall, 5.0), (Paint::Cost { strength: 40, fall_off: 0.5 }, 9.0), (Paint::Erase, 7.0)]
        {
            let (before, stroke) =
                (map.clone(), Stroke { from: vec2(1.0, y), to: vec2(18.0, 9.0), floor: 0, width: 6.0, paint });
            reverse.extend(reverse_of(&stroke.apply(&mut map).unwrap(), &before, 0));
            assert_ne!(map, before);
        }
        reverse.into_iter().rev().for_each(|edit| map.apply(edit).unwrap());
        assert_eq!(map, original);
    }

    #[test]
    fn a_stroke_reaches_another_floor_only_on_a_ramp_and_is_taken_back_on_both() {
        let mut map = Map::from_fn(6, 1, |_, _| true).unwrap();
        map.add_floor(&Map::from_fn(6, 1, |x, _| x > 0).unwrap()).unwrap();
        map.add_ramp(throng::Ramp::new([0, 1], [2, 0, 4, 1])).unwrap();
        let before = map.clone();
        let stroke = Stroke { from: vec2(0.5, 0.5), to: vec2(5.5, 0.5), floor: 1, width: 1.0, paint: Paint::Wall };
        let edits = stroke.apply(&mut map).unwrap();
        assert_eq!([row(&map, 0), row(&map.floor(1).unwrap(), 0)], [[1, 1, 0, 0, 1, 1], [0; 6]]);
        reverse_of(&edits, &before, 1).into_iter().rev().for_each(|edit| map.apply_on(1, edit).unwrap());
        assert_eq!(map, before);
    }

    #[test]
    fn the_finest_wall_from_beyond_the_edges_leaves_no_gap() {
        let mut map = Map::from_fn(30, 20, |_, _| true).unwrap();
        Stroke { from: vec2(3.2, -9.0), to: vec2(27.9, 31.0), floor: 0, width: 1.0, paint: Paint::Wall }
            .apply(&mut map)
            .unwrap();
        assert!((1..20).all(|y| row(&map, y).iter().zip(row(&map, y - 1)).any(|(&own, above)| own + above == 0)));
    }
}
