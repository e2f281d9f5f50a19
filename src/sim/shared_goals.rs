//! Makes orders that are under way to one goal come to rest as one crowd.

use std::f64::consts::PI;

use super::resting::RestingCrowd;
use super::simulation::Synced;
use super::target::Target;
use crate::backend::constants::ONE;
use crate::error::Result;

/// So many orders at most are counted as one crowd, which bounds the work for each new one.
const MAX_SHARING_ORDERS: usize = 1024;
/// An order's record is changed once the crowd's radius has outgrown it by its own, divided by this.
const GROWTH_DIVISOR: i32 = 16;

impl Synced<'_> {
    /// Makes the orders that are under way to stay at the same tile as this one leave room for each other.
    pub(super) fn share_goal(&mut self, number: u16) -> Result<()> {
        let sharing = self.orders.sharing_goal(number).take(MAX_SHARING_ORDERS);
        let plans: Vec<_> = sharing.filter_map(|own| Some((own, self.orders.get(own)?.plan()?.basis))).collect();
        if plans.len() < 2 {
            return Ok(());
        }
        let parts = plans.iter().map(|(_, basis)| RestingCrowd::new(basis.units, basis.body.x, basis.bearing));
        let crowd = parts.fold(RestingCrowd::default(), RestingCrowd::join);
        for (own, basis) in plans {
            let (active, reach) = (self.orders.get(own).expect("it was just listed"), basis.target.reach);
            let radius = crowd.radius(reach, PI * (f64::from(reach) / f64::from(ONE)).powi(2));
            if radius - radius / GROWTH_DIVISOR > active.record().rest_radius {
                let view = self.nav.view(self.engine.fields(), active.class)?;
                let point =
                    crowd.rest_point(&view.size_class.map, Target { point: active.record().goal, ..basis.target });
                let record = self.orders.get_mut(own).expect("it was just listed").edit_record();
                (record.rest_radius, record.rest_point) = (radius, point);
            }
        }
        self.orders.commit(&mut self.nav.pool);
        Ok(())
    }
}
