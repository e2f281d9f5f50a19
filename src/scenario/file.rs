//! The scenario file format, which `docs/scenarios.md` describes.

use std::ops::Range;
use std::path::{Path, PathBuf};

use glam::{Vec2, vec2};
use image::RgbImage;
use serde::Deserialize;
use toml::Spanned;

use super::placement::Ground;
use super::{Action, Event, Group, Scenario};
use crate::error::{Error, Result, require};
use crate::map::picture::{self, is_lit};
use crate::map::{Edit, Map, decode_text, line_at};
use crate::methods::{Ratios, Tuning};
use crate::sim::{Body, OnArrival, Order};

pub(super) const VERSION: i64 = 1;

/// Read first and alone, so that a newer file is refused for its version and not for a new key.
#[derive(Deserialize)]
struct Header {
    version: Option<Spanned<i64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ScenarioEntry {
    #[serde(rename = "version")]
    _version: i64,
    map: Spanned<PathBuf>,
    cost: Option<Spanned<PathBuf>>,
    #[serde(default)]
    group: Vec<Spanned<GroupEntry>>,
    #[serde(default)]
    event: Vec<Spanned<EventEntry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with a `time` and one action")]
struct EventEntry {
    time: f64,
    block: Option<Numbers<i32, 4>>,
    unblock: Option<Numbers<i32, 4>>,
    cost: Option<CostEntry>,
    order: Option<OrderEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { rect = [0, 0, 8, 8], value = 5 }")]
struct CostEntry {
    rect: Numbers<i32, 4>,
    value: i64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { group = 0, goal = { at = [10, 20], radius = 4 } }")]
struct OrderEntry {
    group: usize,
    goal: GoalEntry,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `units` and `goal`")]
struct GroupEntry {
    units: Spanned<UnitsEntry>,
    goal: Spanned<GoalEntry>,
    radius: Option<Spanned<f32>>,
    speed: Option<Spanned<f32>>,
    method: Option<Spanned<String>>,
    #[serde(default)]
    on_arrival: OnArrival,
    min_stream_size: Option<u32>,
    max_streams: Option<Spanned<u32>>,
    sector_size: Option<Spanned<u32>>,
    sector_levels: Option<Spanned<u32>>,
    #[serde(default)]
    ratios: Ratios,
    #[serde(default)]
    catch_up: bool,
    replan: Option<bool>,
    replan_limit: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { count = 100, around = [10, 20] }")]
struct UnitsEntry {
    image: Option<PathBuf>,
    count: Option<usize>,
    around: Option<Numbers<f32, 2>>,
    rect: Option<Numbers<i32, 4>>,
    at: Option<Vec<Numbers<f32, 2>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { at = [10, 20], radius = 4 }")]
struct GoalEntry {
    at: Option<Numbers<f32, 2>>,
    radius: f32,
}

/// A list of exactly `N` numbers. A plain array would drop any extra ones in silence.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Vec<T>")]
struct Numbers<T, const N: usize>([T; N]);

impl<T, const N: usize> TryFrom<Vec<T>> for Numbers<T, N> {
    type Error = String;

    fn try_from(list: Vec<T>) -> Result<Self, String> {
        list.try_into().map(Self).map_err(|list| format!("expected {N} numbers, found {}", list.len()))
    }
}

/// One scenario file, and the way to the files that it names.
struct Source<'a> {
    path: &'a Path,
    text: &'a str,
    read: &'a dyn Fn(&Path) -> Result<Vec<u8>>,
}

pub(super) fn parse(path: &Path, read: &dyn Fn(&Path) -> Result<Vec<u8>>) -> Result<Scenario> {
    let bytes = read(path)?;
    if picture::is_picture(&bytes) {
        return Err(Error::file(path, None, "is an image, not a scenario"));
    }
    let text = decode_text(&bytes, path)?;
    let source = Source { path, text: &text, read };
    let Some(version) = source.deserialize::<Header>()?.version else {
        return Err(Error::file(path, None, format!("has no `version`; begin it with `version = {VERSION}`")));
    };
    if *version.get_ref() != VERSION {
        let cause = format!("version {} is not known; this Throng reads version {VERSION}", version.get_ref());
        return Err(Error::file(path, source.line(version.span()), cause));
    }

    let entry = source.deserialize::<ScenarioEntry>()?;
    let mut map = source.within(&entry.map, |name| source.open(name, Map::decode))?;
    if let Some(name) = &entry.cost {
        let image = source.within(name, |name| source.overlay(name, &map))?;
        map.set_costs(|x, y| image[(x, y)].0.into_iter().fold(0, u8::max));
    }
    let mut ground = Ground::new(&map);
    let groups =
        entry.group.iter().map(|group| source.group(group.get_ref(), &map, &mut ground)).collect::<Result<_>>()?;
    let checked = |entry: &EventEntry, count| event(entry).and_then(|event| event.check(&map, count).map(|()| event));
    let events = entry.event.iter().map(|event| source.within(event, |event| checked(event, entry.group.len())));
    Ok(Scenario { events: events.collect::<Result<_>>()?, map, groups })
}

impl Source<'_> {
    fn line(&self, span: Range<usize>) -> Option<usize> {
        Some(line_at(self.text.as_bytes(), span.start))
    }

    fn deserialize<T: for<'de> Deserialize<'de>>(&self) -> Result<T> {
        toml::from_str(self.text)
            .map_err(|fault| Error::file(self.path, fault.span().and_then(|span| self.line(span)), fault.message()))
    }

    /// Runs `work` on a value, and gives any fault in it that value's line.
    fn within<T, U>(&self, value: &Spanned<T>, work: impl FnOnce(&T) -> Result<U>) -> Result<U> {
        work(value.get_ref()).map_err(|error| error.in_file(self.path, self.line(value.span())))
    }

    /// Decodes a file named relative to the scenario. A missing one is the scenario's fault.
    fn open<T>(&self, name: &Path, decode: fn(&[u8], &Path) -> Result<T>) -> Result<T> {
        let path = self.path.parent().unwrap_or(Path::new("")).join(name);
        decode(&(self.read)(&path).map_err(|error| Error::Invalid(error.to_string()))?, &path)
    }

    fn group(&self, entry: &GroupEntry, map: &Map, ground: &mut Ground) -> Result<Group> {
        let mut body = Body::default();
        if let Some(radius) = &entry.radius {
            body = self.within(radius, |&radius| Body::new(radius, body.speed()))?;
        }
        if let Some(speed) = &entry.speed {
            body = self.within(speed, |&speed| Body::new(body.radius(), speed))?;
        }
        let check_limit = |&most: &u32| {
            require!(most > 0, "`max_streams` must be at least 1");
            Ok(most)
        };
        let max_streams = entry.max_streams.as_ref().map(|most| self.within(most, check_limit)).transpose()?;
        let method = entry.method.as_ref().map(|name| self.within(name, |name| name.parse())).transpose()?;
        let mut tuning = Tuning::default().with_ratios(entry.ratios).with_catch_up(entry.catch_up);
        tuning.replan = entry.replan.unwrap_or(tuning.replan);
        tuning.replan_limit = entry.replan_limit.unwrap_or(tuning.replan_limit);
        if let Some(size) = &entry.sector_size {
            tuning = self.within(size, |&sector_size| Tuning { sector_size, ..tuning }.check())?;
        }
        if let Some(levels) = &entry.sector_levels {
            tuning = self.within(levels, |&sector_levels| Tuning { sector_levels, ..tuning }.check())?;
        }

        let image =
            self.within(&entry.units, |units| units.image.as_ref().map(|name| self.overlay(name, map)).transpose())?;
        let positions = self.within(&entry.units, |units| place(units, image.as_ref(), body, ground))?;
        let order = self.within(&entry.goal, |goal| {
            let at = goal.at.map_or_else(|| green_pixel(image.as_ref()), |at| Ok(at.0.into()))?;
            let order =
                Order::to(at, goal.radius).with_method(method.unwrap_or_default()).with_on_arrival(entry.on_arrival);
            let min_stream_size = entry.min_stream_size.unwrap_or(1);
            let order = Order { min_stream_size, max_streams, tuning, ..order };
            order.check(map).map(|()| order)
        })?;
        Ok(Group { positions, body, order })
    }

    /// An image with a pixel for each tile of the map.
    fn overlay(&self, name: &Path, map: &Map) -> Result<RgbImage> {
        let image = self.open(name, picture::decode)?;
        let ((width, height), name) = (image.dimensions(), name.display());
        require!(
            (width, height) == (map.width(), map.height()),
            "{name} is {width}×{height}, but the map is {}×{}",
            map.width(),
            map.height()
        );
        Ok(image)
    }
}

fn place(units: &UnitsEntry, image: Option<&RgbImage>, body: Body, ground: &mut Ground) -> Result<Vec<Vec2>> {
    match (image, units.count, units.around, units.rect, &units.at) {
        (Some(image), None, None, None, None) => ground.at(pixels(image, |[red, ..]| is_lit(red)), body),
        (None, Some(count), Some(centre), None, None) => ground.around(count, centre.0.into(), body),
        (None, Some(count), None, Some(rect), None) => ground.within(count, rect.0, body),
        (None, None, None, None, Some(points)) => ground.at(points.iter().map(|point| point.0.into()).collect(), body),
        _ => {
            Err(Error::Invalid("`units` needs one of: `image`; `count` and `around`; `count` and `rect`; `at`".into()))
        }
    }
}

fn event(entry: &EventEntry) -> Result<Event> {
    let action = match (entry.block, entry.unblock, &entry.cost, &entry.order) {
        (Some(rect), None, None, None) => Action::Edit(Edit::Block(rect.0)),
        (None, Some(rect), None, None) => Action::Edit(Edit::Unblock(rect.0)),
        (None, None, Some(CostEntry { rect, value }), None) => {
            require!((1..=255).contains(value), "a cost must be from 1 to 255, not {value}");
            Action::Edit(Edit::Cost(rect.0, *value as u8))
        }
        (None, None, None, Some(OrderEntry { group, goal })) => {
            let at = goal.at.ok_or_else(|| Error::Invalid("an event's goal needs `at`".into()))?;
            Action::Order { group: *group, goal: at.0.into(), radius: goal.radius }
        }
        _ => return Err(Error::Invalid("an event needs exactly one of `block`, `unblock`, `cost` and `order`".into())),
    };
    Ok(Event { time: entry.time, action })
}

fn green_pixel(image: Option<&RgbImage>) -> Result<Vec2> {
    let image =
        image.ok_or_else(|| Error::Invalid("the goal needs `at`, as the units do not come from an image".into()))?;
    let green = pixels(image, |[_, green, _]| is_lit(green));
    require!(
        green.len() == 1,
        "the goal has no `at`, so the units image needs one green pixel; it has {}",
        green.len()
    );
    Ok(green[0])
}

/// The centres of the pixels of some colour, row by row.
fn pixels(image: &RgbImage, is_wanted: impl Fn([u8; 3]) -> bool) -> Vec<Vec2> {
    let wanted = image.enumerate_pixels().filter(|(_, _, pixel)| is_wanted(pixel.0));
    wanted.map(|(x, y, _)| vec2(x as f32, y as f32) + 0.5).collect()
}
