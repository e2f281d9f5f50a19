//! Builds a scenario from its file, and gives each fault its line.

use std::ops::Range;
use std::path::{Path, PathBuf};

use glam::Vec2;
use image::RgbImage;
use toml::Spanned;

use super::placement::Ground;
use super::schema::{CostEntry, EventEntry, GroupEntry, Header, OrderEntry, ScenarioEntry, UnitsEntry, VERSION};
use super::{Action, Event, Group, Scenario, army, rows, syntax};
use crate::error::{Error, Result, require};
use crate::files::{MAX_IMAGE_BYTES, MAX_LIST_BYTES, decode_text, find_beside, line_at, numbered_lines};
use crate::map::{Edit, Map, picture, scen};
use crate::methods::Tuning;
use crate::sim::{Body, Order, Simulation};

/// Reads a file of at most so many bytes.
type Read<'a> = &'a dyn Fn(&Path, u64) -> Result<Vec<u8>>;

/// One scenario file, and the way to the files that it names.
struct Source<'a> {
    path: &'a Path,
    text: &'a str,
    read: Read<'a>,
}

pub(super) fn parse(path: &Path, read: Read) -> Result<Scenario> {
    let bytes = read(path, MAX_LIST_BYTES)?;
    if picture::is_picture(&bytes) {
        return Err(Error::file(path, None, "is an image, not a scenario"));
    }
    if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("scen")) {
        return Err(Error::file(path, None, "is no scenario; name it in one, as `units = { scen = \"FILE\" }`"));
    }
    let text = decode_text(&bytes, path)?;
    // Counted first, as parsing takes up to a hundred times a file's size in memory.
    for (header, limit, what) in
        [("[[group]]", Scenario::MAX_GROUPS, "groups"), ("[[event]]", Scenario::MAX_EVENTS, "events")]
    {
        if let Some((line, _)) = numbered_lines(&text).filter(|(_, text)| text.starts_with(header)).nth(limit) {
            require_at_most(limit + 1, limit, what).map_err(|error| error.in_file(path, Some(line)))?;
        }
    }
    let text = syntax::tidy(&text);
    let source = Source { path, text: &text, read };
    let entry = source.entry()?;
    let mut map = source.within(&entry.map, |name| {
        source.open(name, MAX_IMAGE_BYTES).and_then(|(path, bytes)| Map::from_bytes(&bytes, path))
    })?;
    if let Some(name) = &entry.cost {
        let image = source.within(name, |name| source.overlay(name, &map))?;
        map.set_costs(|x, y| image[(x, y)].0.into_iter().fold(0, u8::max));
    }

    // The rows of a `.scen` file make many groups of one entry, and an event that names it means them all.
    let (mut ground, mut groups, mut parts, mut units) = (Ground::new(&map), Vec::new(), Vec::new(), 0);
    for group in &entry.group {
        let own = source.groups(group.get_ref(), &map, &mut ground)?;
        units += own.iter().map(|group| group.positions.len()).sum::<usize>();
        parts.push(groups.len()..groups.len() + own.len());
        groups.extend(own);
        source.within(group, |_| {
            require_at_most(groups.len(), Scenario::MAX_GROUPS, "groups")?;
            require_at_most(units, Simulation::MAX_UNITS, "units")
        })?;
    }
    let mut events = Vec::new();
    for listed in &entry.event {
        source.within(listed, |listed| {
            let event = event(listed)?;
            event.check(&map, parts.len())?;
            match event.action {
                Action::Order { group, goal, radius } => events.extend(
                    parts[group].clone().map(|group| Event::new(event.time, Action::Order { group, goal, radius })),
                ),
                Action::Edit(_) => events.push(event),
            }
            require_at_most(events.len(), Scenario::MAX_EVENTS, "events")
        })?;
    }
    Ok(Scenario { map, groups, events })
}

fn require_at_most(count: usize, limit: usize, what: &str) -> Result<()> {
    require!(count <= limit, "this makes {count} {what}; the limit is {limit}");
    Ok(())
}

impl Source<'_> {
    fn line(&self, span: Range<usize>) -> Option<usize> {
        Some(line_at(self.text.as_bytes(), span.start))
    }

    fn entry(&self) -> Result<ScenarioEntry> {
        let version = syntax::deserialize::<Header>(self.text, self.path)?.version;
        if let Some(version) = version.as_ref().filter(|version| *version.get_ref() != VERSION) {
            let cause = format!("version {} is not known; this Throng reads version {VERSION}", version.get_ref());
            return Err(Error::file(self.path, self.line(version.span()), cause));
        }
        let entry = syntax::deserialize::<ScenarioEntry>(self.text, self.path)?;
        if version.is_none() {
            return Err(Error::file(self.path, None, format!("has no `version`; begin it with `version = {VERSION}`")));
        }
        Ok(entry)
    }

    /// Runs `work` on a value, and gives any fault in it that value's line.
    fn within<T, U>(&self, value: &Spanned<T>, work: impl FnOnce(&T) -> Result<U>) -> Result<U> {
        work(value.get_ref()).map_err(|error| error.in_file(self.path, self.line(value.span())))
    }

    /// Finds and reads a file named relative to the scenario. A missing one is the scenario's fault.
    fn open(&self, name: &str, limit: u64) -> Result<(PathBuf, Vec<u8>)> {
        let path = find_beside(self.path, name);
        (self.read)(&path, limit).map(|bytes| (path, bytes)).map_err(|error| Error::Invalid(error.to_string()))
    }

    fn overlay(&self, name: &str, map: &Map) -> Result<RgbImage> {
        let (path, bytes) = self.open(name, MAX_IMAGE_BYTES)?;
        picture::decode_overlay(&bytes, &path, map).map_err(|error| match error {
            Error::Invalid(cause) => Error::Invalid(format!("{name}: {cause}")),
            other => other,
        })
    }

    fn groups(&self, entry: &GroupEntry, map: &Map, ground: &mut Ground) -> Result<Vec<Group>> {
        let (body, order) = self.settings(entry)?;
        let aimed = |at: Vec2| {
            let order = Order { goal: at, ..order };
            order.check(map).map(|()| order)
        };
        let given = entry.goal.get_ref().at.map(|at| Vec2::from(at.0));
        if let UnitsEntry { scen: Some(name), count, image: None, around: None, rect: None, at: None } =
            entry.units.get_ref()
        {
            let mut order = self.within(&entry.goal, |_| aimed(given.unwrap_or_default()))?;
            order.tuning.replan = entry.replan.unwrap_or(given.is_some() || rows::REPLAN);
            return self.within(&entry.units, |_| {
                let (path, bytes) = self.open(name, MAX_LIST_BYTES)?;
                let mut rows = scen::parse(&bytes, &path)?;
                // With a goal given, the rows are only starts.
                given.inspect(|at| rows.iter_mut().for_each(|row| row.to = at.as_ivec2()));
                let mut groups = rows::groups((&path, &rows), *count, ground, body, order)?;
                groups.iter_mut().for_each(|group| group.order.goal = given.unwrap_or(group.order.goal));
                Ok(groups)
            });
        }

        for point in entry.units.get_ref().at.iter().flatten() {
            self.within(point, |point| map.require_inside("a unit", point.0.into()))?;
        }
        let image =
            self.within(&entry.units, |units| units.image.as_ref().map(|name| self.overlay(name, map)).transpose())?;
        let positions = self.within(&entry.units, |units| place(units, image.as_ref(), body, ground))?;
        let order = self.within(&entry.goal, |_| match (given, &image) {
            (Some(at), _) => aimed(at),
            (None, Some(image)) => aimed(army::goal(image)?),
            (None, None) => {
                Err(Error::Invalid("the goal needs `at`, as the units come from no image or .scen file".into()))
            }
        })?;
        Ok(vec![Group { positions, body, order }])
    }

    /// A group's body, and its order but for the place of its goal.
    fn settings(&self, entry: &GroupEntry) -> Result<(Body, Order)> {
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
        let order = Order::to(Vec2::ZERO, entry.goal.get_ref().radius).with_method(method.unwrap_or_default());
        let (on_arrival, min_stream_size) = (entry.on_arrival, entry.min_stream_size.unwrap_or(1));
        Ok((body, Order { on_arrival, min_stream_size, max_streams, tuning, ..order }))
    }
}

fn place(units: &UnitsEntry, image: Option<&RgbImage>, body: Body, ground: &mut Ground) -> Result<Vec<Vec2>> {
    match (image, units.count, units.around, units.rect, &units.at, &units.scen) {
        (Some(image), None, None, None, None, None) => ground.at(army::places(image), body),
        (None, Some(count), Some(centre), None, None, None) => ground.around(count, centre.0.into(), body),
        (None, Some(count), None, Some(rect), None, None) => ground.within(count, rect.0, body),
        (None, None, None, None, Some(points), None) => {
            ground.at(points.iter().map(|point| point.get_ref().0.into()).collect(), body)
        }
        _ => Err(Error::Invalid(
            "`units` needs one of: `image`; `count` and `around`; `count` and `rect`; `at`; `scen`".into(),
        )),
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
