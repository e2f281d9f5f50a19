//! Reads a scenario file, and reports each error with its line.

use std::ops::RangeInclusive;
use std::path::Path;

use glam::Vec2;
use image::RgbImage;
use toml::Spanned;

use super::group::check_followed;
use super::map_schema::RectEntry;
use super::placement::{FloorPlacers, Placer};
use super::scenario_file::{ReadFile, ScenarioFile};
use super::schema::{
    CostEntry, EventEntry, GoalEntry, GroupEntry, OrderEntry, PlaceEntry, SurfaceEntry, UnitsEntry, Waypoint,
};
use super::spread::Spread;
use super::surface_names::SurfaceNames;
use super::values::{ListOrTable, NumberOrSpread, Numbers};
use super::{Action, Event, Group, Scenario, scen_groups, syntax, units_image};
use crate::error::{Error, Result, require};
use crate::files::{MAX_TEXT_BYTES, decode_text, numbered_lines};
use crate::map::{Edit, Map, Place, TileRect, image_file, scen};
use crate::methods::{Method, Tuning};
use crate::sim::{Body, Order, Simulation};

pub(super) fn parse(path: &Path, read: ReadFile) -> Result<Scenario> {
    let bytes = read(path, MAX_TEXT_BYTES)?;
    if image_file::is_image(&bytes) {
        return Err(Error::file(path, None, "is an image, not a scenario"));
    }
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("scen")) {
        return Err(Error::file(path, None, "is no scenario; name it in one, as `units = { scen = \"FILE\" }`"));
    }
    let text = decode_text(&bytes, path)?;
    // Count the entries before parsing, because parsing takes up to a hundred times the file's size in memory.
    for (header, limit, what) in
        [("[[group]]", Scenario::MAX_GROUPS, "groups"), ("[[event]]", Scenario::MAX_EVENTS, "events")]
    {
        if let Some((line, _)) = numbered_lines(&text).filter(|(_, text)| text.starts_with(header)).nth(limit) {
            require_at_most(limit + 1, limit, what).map_err(|error| error.in_file(path, Some(line)))?;
        }
    }
    let text = syntax::normalize(&text);
    let file = ScenarioFile { path, text: &text, read };
    let entry = file.deserialize()?;
    let (map, surfaces) = file.map(&entry)?;

    // An entry that names a `.scen` file becomes many groups. An event for that entry applies to all of them.
    let floors = map.all_floors();
    let (mut placers, mut groups, mut groups_of_entry, mut units) =
        (FloorPlacers::new(&map, &floors), Vec::new(), Vec::new(), 0);
    let mut ids_of_entry = Vec::new();
    for group in &entry.group {
        let (new_groups, first_id) = (file.groups(group.get_ref(), &surfaces, &mut placers)?, units);
        units += new_groups.iter().map(|group| group.positions.len()).sum::<usize>();
        ids_of_entry.push(first_id..units);
        groups_of_entry.push(groups.len()..groups.len() + new_groups.len());
        groups.extend(new_groups);
        file.with_line(group, |_| {
            require_at_most(groups.len(), Scenario::MAX_GROUPS, "groups")?;
            require_at_most(units, Simulation::MAX_UNITS, "units")
        })?;
    }
    for ((group, numbers), ids) in entry.group.iter().zip(&groups_of_entry).zip(&ids_of_entry) {
        if let Some((goal, first)) = group.get_ref().goal.as_ref().zip(groups[numbers.clone()].first()) {
            file.with_line(goal, |_| check_followed(&first.order, ids.clone(), units))?;
        }
    }
    let mut events = Vec::new();
    for listed in &entry.event {
        file.with_line(listed, |listed| {
            let event = parse_event(listed, &surfaces)?;
            event.check(&map, groups_of_entry.len())?;
            match event.action.new_goal() {
                Some((group, order)) => {
                    check_followed(&order, ids_of_entry[group].clone(), units)?;
                    let numbers = groups_of_entry[group].clone();
                    events.extend(numbers.map(|group| Event::new(event.time, Action::giving(group, order))));
                }
                None => events.push(event),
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

impl ScenarioFile<'_> {
    fn groups(&self, entry: &GroupEntry, surfaces: &SurfaceNames, placers: &mut FloorPlacers) -> Result<Vec<Group>> {
        let (map, mut group) = (placers.map, self.group_without_units(entry, surfaces, placers.map)?);
        let placer = self.with_line(&entry.units, |units| placers.on(units.floor))?;
        let with_goal = |goal: &Spanned<GoalEntry>, fallback: &dyn Fn() -> Result<Vec2>| {
            self.with_line(goal, |goal| {
                let order = group.order.with_goal_of(parse_goal(goal, fallback)?);
                order.check(map).map(|()| order)
            })
        };
        if let UnitsEntry { scen: Some(name), count, image: None, around: None, rect: None, at: None, floor } =
            entry.units.get_ref()
        {
            let has_own_goal = |goal: &GoalEntry| goal.at.is_some() || goal.rect.is_some() || goal.follow.is_some();
            let has_own_goal = entry.goal.as_ref().is_none_or(|goal| has_own_goal(goal.get_ref()));
            let mut order = entry.goal.as_ref().map_or(Ok(group.order), |goal| with_goal(goal, &|| Ok(Vec2::ZERO)))?;
            order.tuning.replan = entry.replan.unwrap_or(has_own_goal || scen_groups::DEFAULT_REPLAN);
            return self.with_line(&entry.units, |_| {
                let (path, bytes) = self.open(name, MAX_TEXT_BYTES)?;
                let mut rows = scen::parse(&bytes, &path)?;
                // If the entry gives a goal, the rows supply only the start positions.
                rows.iter_mut().filter(|_| has_own_goal).for_each(|row| row.to = order.goal.as_ivec2());
                let of_rows =
                    scen_groups::groups((&path, &rows), *count, placer, group.body, order.on_floor(0))?.into_iter();
                let own = |Group { positions, order: of_row, .. }| Group {
                    positions,
                    order: if has_own_goal {
                        order
                    } else {
                        of_row.on_floor(entry.goal.as_ref().and_then(|goal| goal.get_ref().floor).unwrap_or(*floor))
                    },
                    ..group.clone()
                };
                Ok(of_rows.map(own).collect())
            });
        }

        for point in entry.units.get_ref().at.iter().flatten() {
            self.with_line(point, |point| map.require_inside("a unit", point.0))?;
        }
        let image =
            self.with_line(&entry.units, |units| units.image.as_ref().map(|name| self.overlay(name, map)).transpose())?;
        let positions = self.with_line(&entry.units, |units| place_units(units, image.as_ref(), group.body, placer))?;
        let no_place = || Error::Invalid("the goal needs `at`, as the units come from no image or .scen file".into());
        let marked = || units_image::goal(image.as_ref().ok_or_else(no_place)?);
        group.order = entry.goal.as_ref().map_or(Ok(group.order), |goal| with_goal(goal, &marked))?;
        Ok(vec![Group { positions, ..group }])
    }

    /// The caller fills in the group's positions, and its order's goal.
    fn group_without_units(&self, entry: &GroupEntry, surfaces: &SurfaceNames, map: &Map) -> Result<Group> {
        let default = Body::default();
        let (radius, radii) =
            self.number_or_spread(&entry.radius, default.radius(), Body::RADII, |radius| Body::new(radius, 1.0))?;
        let (speed, speeds) =
            self.number_or_spread(&entry.speed, default.speed(), Body::SPEEDS, |speed| Body::new(1.0, speed))?;
        let mobility = entry.surfaces.as_ref().map(|costs| self.with_line(costs, |costs| surfaces.mobility(costs)));
        let mut group =
            Group::idle(Vec::new(), Body::new(radius, speed)?.with_mobility(mobility.transpose()?.unwrap_or_default()));
        if let Some(via) = &entry.via {
            self.with_line(via, |_| entry.goal.as_ref().ok_or_else(|| Error::Invalid("`via` needs a `goal`".into())))?;
            let inside = |&waypoint: &Waypoint| {
                let place = match waypoint {
                    ListOrTable::List(at) => Place::from(at.0),
                    ListOrTable::Table(PlaceEntry { at, floor }) => Place::new(at.0, floor),
                };
                map.require_inside("a waypoint", place).map(|()| place)
            };
            group.via = via.get_ref().iter().map(|point| self.with_line(point, inside)).collect::<Result<_>>()?;
        }
        let &GroupEntry { team, stance, .. } = entry;
        let order = self.order(entry, map)?.with_goal_of(group.order);
        Ok(Group {
            order,
            radii,
            speeds,
            team,
            stance,
            is_idle: entry.goal.is_none(),
            floor: entry.units.get_ref().floor,
            ..group
        })
    }

    /// The highest value of a radius or a speed, and its spread. `check` says whether a body can have a value.
    fn number_or_spread(
        &self,
        entry: &Option<Spanned<NumberOrSpread>>,
        default: f32,
        limits: RangeInclusive<f32>,
        check: impl Fn(f32) -> Result<Body>,
    ) -> Result<(f32, Option<Spread>)> {
        let Some(entry) = entry else { return Ok((default, None)) };
        self.with_line(entry, |&entry| match entry {
            NumberOrSpread::Number(number) => check(number).map(|_| (number, None)),
            NumberOrSpread::Spread(spread) => {
                spread.check()?.into_iter().try_for_each(|value| check(value).map(drop))?;
                Ok((spread.highest(limits), Some(spread)))
            }
        })
    }

    /// A group's order, but for its goal.
    fn order(&self, entry: &GroupEntry, map: &Map) -> Result<Order> {
        let check_limit = |&max: &u32| {
            require!(max > 0, "`max_streams` must be at least 1");
            Ok(max)
        };
        let max_streams = entry.max_streams.as_ref().map(|max| self.with_line(max, check_limit)).transpose()?;
        let parse_method =
            |name: &String| name.parse().and_then(|method: Method| method.require_support(map).map(|()| method));
        let method = entry.method.as_ref().map(|name| self.with_line(name, parse_method)).transpose()?;
        let mut tuning = Tuning::default().with_ratios(entry.ratios).with_catch_up(entry.catch_up);
        tuning.replan = entry.replan.unwrap_or(tuning.replan);
        tuning.replan_limit = entry.replan_limit.unwrap_or(tuning.replan_limit);
        if let Some(size) = &entry.sector_size {
            tuning = self.with_line(size, |&sector_size| Tuning { sector_size, ..tuning }.check())?;
        }
        if let Some(levels) = &entry.sector_levels {
            tuning = self.with_line(levels, |&sector_levels| Tuning { sector_levels, ..tuning }.check())?;
        }
        let order = Order::to(Vec2::ZERO, 1.0).with_method(method.unwrap_or_default());
        let (&GroupEntry { on_arrival, formation, if_unreachable, .. }, min_stream_size) =
            (entry, entry.min_stream_size.unwrap_or(1));
        Ok(Order { on_arrival, min_stream_size, max_streams, tuning, formation, if_unreachable, ..order })
    }
}

fn place_units(units: &UnitsEntry, image: Option<&RgbImage>, body: Body, placer: &mut Placer) -> Result<Vec<Vec2>> {
    match (image, units.count, units.around, units.rect, &units.at, &units.scen) {
        (Some(image), None, None, None, None, None) => placer.place_at(units_image::positions(image), body),
        (None, Some(count), Some(centre), None, None, None) => placer.place_around(count, centre.0.into(), body),
        (None, Some(count), None, Some(rect), None, None) => placer.place_within(count, rect.0, body),
        (None, None, None, None, Some(points), None) => {
            placer.place_at(points.iter().map(|point| point.get_ref().0.into()).collect(), body)
        }
        _ => Err(Error::Invalid(
            "`units` needs one of: `image`; `count` and `around`; `count` and `rect`; `at`; `scen`".into(),
        )),
    }
}

/// An order with the goal of an entry. `fallback` gives the place of one that has only a radius.
fn parse_goal(entry: &GoalEntry, fallback: &dyn Fn() -> Result<Vec2>) -> Result<Order> {
    let radius = || entry.radius.ok_or_else(|| Error::Invalid("missing key `radius`".into()));
    let order = match (entry.at, entry.rect, entry.follow) {
        (Some(at), None, None) => Order::to(at.0, radius()?),
        (None, None, None) => radius().and_then(|radius| Ok(Order::to(fallback()?, radius)))?,
        (None, None, Some(id)) => Order::follow(Scenario::unit_id(id), radius()?),
        (None, Some(Numbers(rect @ [x0, y0, x1, y1])), None) => {
            require!(x0 < x1 && y0 < y1, "the rectangle {rect:?} is empty; it is x0, y0, x1, y1");
            Order::to_rect([x0, y0], [x1, y1], entry.radius.unwrap_or(0.0))
        }
        _ => return Err(Error::Invalid("a goal needs only one of `at`, `rect` and `follow`".into())),
    };
    require!(entry.follow.and(entry.floor).is_none(), "a goal that follows a unit has no `floor`");
    Ok(Order::to(Vec2::ZERO, 1.0).with_goal_of(order.on_floor(entry.floor.unwrap_or(0))))
}

fn parse_event(entry: &EventEntry, surfaces: &SurfaceNames) -> Result<Event> {
    let on_floor = |own: Option<u32>, edit: Edit| {
        require!(own.zip(entry.floor).is_none_or(|(own, other)| own == other), "the event has two different floors");
        Ok(Action::editing(own.or(entry.floor).unwrap_or(0), edit))
    };
    let walls = |ground, edit: fn(TileRect) -> Edit| match ground {
        ListOrTable::List(Numbers(rect)) => on_floor(None, edit(rect)),
        ListOrTable::Table(RectEntry { rect, floor }) => on_floor(floor, edit(rect.0)),
    };
    let cost = |&CostEntry { rect, value, floor }: &CostEntry| {
        require!((1..=255).contains(&value), "a cost must be from 1 to 255, not {value}");
        on_floor(floor, Edit::Cost(rect.0, value as u8))
    };
    let surface = |SurfaceEntry { name, rect, image, floor }: &SurfaceEntry| {
        let needs_rect = || Error::Invalid("an event's surface needs `rect`, and no image".into());
        on_floor(
            *floor,
            Edit::Surface(rect.filter(|_| image.is_none()).ok_or_else(needs_rect)?.0, surfaces.number_of(name)?),
        )
    };
    let order = |OrderEntry { group, goal }: &OrderEntry| {
        require!(entry.floor.is_none(), "an order's `floor` belongs in its `goal`");
        Ok(Action::giving(*group, parse_goal(goal, &|| Err(Error::Invalid("an event's goal needs `at`".into())))?))
    };
    let link = |link: u32, is_open: bool| {
        require!(entry.floor.is_none(), "an event for a link has no `floor`");
        Ok(Action::Link { link, is_open })
    };
    let actions = [
        entry.block.map(|ground| walls(ground, Edit::Block)),
        entry.unblock.map(|ground| walls(ground, Edit::Unblock)),
        entry.cost.as_ref().map(cost),
        entry.surface.as_ref().map(surface),
        entry.order.as_ref().map(order),
        entry.open_link.map(|number| link(number, true)),
        entry.shut_link.map(|number| link(number, false)),
    ];
    let mut actions: Vec<_> = actions.into_iter().flatten().collect();
    require!(
        actions.len() == 1,
        "an event needs exactly one of `block`, `unblock`, `cost`, `surface`, `order`, `open_link` and `shut_link`"
    );
    Ok(Event { time: entry.time, action: actions.remove(0)? })
}
