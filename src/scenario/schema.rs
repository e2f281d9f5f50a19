//! The keys of a scenario file, which `docs/scenarios.md` describes.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::spread::Spread;
use crate::methods::Ratios;
use crate::sim::{Formation, IfUnreachable, OnArrival, Stance};

pub(super) const VERSION: i64 = 1;

/// The version alone. It is parsed first, so that a newer file is refused for its version and not for an unknown key.
#[derive(Deserialize)]
pub(super) struct Header {
    pub version: Option<Spanned<i64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ScenarioEntry {
    #[serde(rename = "version")]
    _version: Option<i64>,
    pub map: Spanned<String>,
    pub cost: Option<Spanned<String>>,
    #[serde(default)]
    pub surface: Vec<Spanned<SurfaceEntry>>,
    #[serde(default)]
    pub group: Vec<Spanned<GroupEntry>>,
    #[serde(default)]
    pub event: Vec<Spanned<EventEntry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with a `time` and one action")]
pub(super) struct EventEntry {
    pub time: f64,
    pub block: Option<Numbers<i32, 4>>,
    pub unblock: Option<Numbers<i32, 4>>,
    pub cost: Option<CostEntry>,
    pub surface: Option<SurfaceEntry>,
    pub order: Option<OrderEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { name = \"water\", rect = [0, 0, 8, 8] }")]
pub(super) struct SurfaceEntry {
    pub name: String,
    pub rect: Option<Numbers<i32, 4>>,
    pub image: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { rect = [0, 0, 8, 8], value = 5 }")]
pub(super) struct CostEntry {
    pub rect: Numbers<i32, 4>,
    pub value: i64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { group = 0, goal = { at = [10, 20], radius = 4 } }")]
pub(super) struct OrderEntry {
    pub group: usize,
    pub goal: GoalEntry,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `units` and `goal`")]
pub(super) struct GroupEntry {
    pub units: Spanned<UnitsEntry>,
    pub goal: Option<Spanned<GoalEntry>>,
    pub radius: Option<Spanned<NumberOrSpread>>,
    pub speed: Option<Spanned<NumberOrSpread>>,
    pub surfaces: Option<Spanned<BTreeMap<String, u8>>>,
    #[serde(default)]
    pub team: u16,
    #[serde(default)]
    pub stance: Stance,
    pub via: Option<Spanned<Vec<Spanned<Numbers<f32, 2>>>>>,
    #[serde(default)]
    pub formation: Formation,
    #[serde(default)]
    pub if_unreachable: IfUnreachable,
    pub method: Option<Spanned<String>>,
    #[serde(default)]
    pub on_arrival: OnArrival,
    pub min_stream_size: Option<u32>,
    pub max_streams: Option<Spanned<u32>>,
    pub sector_size: Option<Spanned<u32>>,
    pub sector_levels: Option<Spanned<u32>>,
    #[serde(default)]
    pub ratios: Ratios,
    #[serde(default)]
    pub catch_up: bool,
    pub replan: Option<bool>,
    pub replan_limit: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { count = 100, around = [10, 20] }")]
pub(super) struct UnitsEntry {
    pub image: Option<String>,
    pub scen: Option<String>,
    pub count: Option<usize>,
    pub around: Option<Numbers<f32, 2>>,
    pub rect: Option<Numbers<i32, 4>>,
    pub at: Option<Vec<Spanned<Numbers<f32, 2>>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { at = [10, 20], radius = 4 }")]
pub(super) struct GoalEntry {
    pub at: Option<Numbers<f32, 2>>,
    pub rect: Option<Numbers<f32, 4>>,
    pub follow: Option<u32>,
    pub radius: Option<f32>,
}

#[derive(Clone, Copy)]
pub(super) enum NumberOrSpread {
    Number(f32),
    Spread(Spread),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SpreadEntry {
    min: Option<f32>,
    max: Option<f32>,
    mean: Option<f32>,
    deviation: Option<f32>,
}

/// A derived form would not say what is wrong with a table.
impl<'de> Deserialize<'de> for NumberOrSpread {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberOrSpreadVisitor)
    }
}

struct NumberOrSpreadVisitor;

impl<'de> Visitor<'de> for NumberOrSpreadVisitor {
    type Value = NumberOrSpread;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number")
    }

    fn visit_i64<E>(self, number: i64) -> Result<Self::Value, E> {
        Ok(NumberOrSpread::Number(number as f32))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Self::Value, E> {
        Ok(NumberOrSpread::Number(number as f32))
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
        let SpreadEntry { min, max, mean, deviation } = SpreadEntry::deserialize(MapAccessDeserializer::new(table))?;
        match (min, max, mean, deviation) {
            (Some(min), Some(max), None, None) => Ok(NumberOrSpread::Spread(Spread::Uniform { min, max })),
            (None, None, Some(mean), Some(deviation)) => Ok(NumberOrSpread::Spread(Spread::Normal { mean, deviation })),
            _ => Err(de::Error::custom("a spread needs `min` and `max`, or `mean` and `deviation`")),
        }
    }
}

/// A list of exactly `N` numbers. A plain array would silently drop any extra ones.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Vec<T>")]
pub(super) struct Numbers<T, const N: usize>(pub [T; N]);

impl<T, const N: usize> TryFrom<Vec<T>> for Numbers<T, N> {
    type Error = String;

    fn try_from(list: Vec<T>) -> Result<Self, String> {
        list.try_into().map(Self).map_err(|list| format!("expected {N} numbers, found {}", list.len()))
    }
}
