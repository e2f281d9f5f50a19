//! The flags that say what to simulate, which `run` and `view` share.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use throng::glam::Vec2;
use throng::{Map, Method, Order, Scenario};

use crate::open::{Retuning, is_scenario, open_any, with_method};
use crate::output::{Failure, require_apart};

#[derive(Args)]
pub(super) struct InputOptions {
    /// A scenario file; or a map, with --units, --from and --to
    #[arg(value_name = "SCENARIO or MAP")]
    pub input: Option<PathBuf>,
    /// How the units find their way, in place of the scenario's choice
    #[arg(long, value_name = "NAME", value_parser = method_parser())]
    pub method: Option<Method>,
    /// Chooses the small random moves with which units set off, and work loose from a jam
    #[arg(long, value_name = "N", default_value = "0")]
    pub seed: u64,

    /// How many units to place
    #[arg(long, value_name = "N", requires_all = ["input", "from", "to"], help_heading = "On a map")]
    units: Option<usize>,
    /// Where they start
    #[arg(long, value_name = "X,Y", requires = "units", value_parser = parse_point, allow_hyphen_values = true, help_heading = "On a map")]
    from: Option<Vec2>,
    /// Where they go
    #[arg(long, value_name = "X,Y", requires = "units", value_parser = parse_point, allow_hyphen_values = true, help_heading = "On a map")]
    to: Option<Vec2>,
    /// How near they must get [default: a quarter of the square root of --units, at least 2]
    #[arg(long, value_name = "TILES", requires = "units", help_heading = "On a map")]
    goal_radius: Option<f32>,

    #[command(flatten)]
    tuning: Retuning,
}

impl InputOptions {
    /// The scenario asked for, before `--method`. A map with no `--units` has no groups.
    #[cfg(feature = "viewer")]
    pub(super) fn load(&self) -> Result<Scenario, Failure> {
        self.load_apart_from(&[])
    }

    fn load_apart_from(&self, outputs: &[PathBuf]) -> Result<Scenario, Failure> {
        let (scenario, sources) = self.load_untuned()?;
        require_apart(&sources, outputs)?;
        Ok(self.tuning.apply(scenario))
    }

    fn load_untuned(&self) -> Result<(Scenario, Vec<PathBuf>), Failure> {
        let Some(path) = &self.input else { return Ok((Scenario::demo(), Vec::new())) };
        let Some(((count, from), to)) = self.units.zip(self.from).zip(self.to) else { return Ok(open_any(path)?) };
        if is_scenario(path) {
            return Err(format!("{}: is a scenario; --units, --from and --to go with a map", path.display()).into());
        }
        let radius = self.goal_radius.unwrap_or(goal_radius_for(count));
        Scenario::with_one_group(Map::load(path)?, count, from, Order::to(to, radius))
            .map(|scenario| (scenario, vec![path.clone()]))
            .map_err(|cause| format!("{}: {cause}", path.display()).into())
    }

    /// The scenario with `--method`, for a command that has nothing to do on a bare map, and that will write `outputs`.
    pub(super) fn load_with_units(&self, outputs: &[PathBuf]) -> Result<Scenario, Failure> {
        if let Some(path) = self.input.as_ref().filter(|path| self.units.is_none() && is_map(path)) {
            return Err(format!("{}: is a map; add --units N --from X,Y --to X,Y", path.display()).into());
        }
        Ok(with_method(self.load_apart_from(outputs)?, self.method))
    }
}

/// Wide enough that the goal's rim is seldom the narrowest place.
pub(super) fn goal_radius_for(units: usize) -> f32 {
    ((units as f32).sqrt() / 4.0).max(2.0)
}

fn is_map(path: &std::path::Path) -> bool {
    !is_scenario(path) && Map::load(path).is_ok()
}

pub(super) fn method_parser() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name())).try_map(|name| name.parse::<Method>())
}

pub(super) fn parse_pair<T: std::str::FromStr>(text: &str, separators: &[char]) -> Option<[T; 2]> {
    let (first, second) = text.split_once(separators)?;
    Some([first.trim().parse().ok()?, second.trim().parse().ok()?])
}

pub(super) fn parse_point(text: &str) -> Result<Vec2, &'static str> {
    parse_pair(text, &[','])
        .map(Vec2::from_array)
        .filter(|point| point.is_finite())
        .ok_or("expected two numbers, such as 40,60")
}
