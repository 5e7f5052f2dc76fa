//! Merges a day's steady stretches into the few operating points that stand for the day.

use arrayvec::ArrayVec;

use crate::methods::substation::{
    point::{MeanOperatingPoint, OperatingPoint},
    slope::SlopeSums,
};

/// Operating points kept for each day: enough to keep its range of load, which tells fouling from a sensor's offset.
pub const MAX_POINTS_PER_DAY: usize = 4;

/// Steady stretches of similar load, weighted by their hours.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct PointCluster {
    pub mean: MeanOperatingPoint,
    pub slope: SlopeSums,
}

/// The quantities by which clusters are compared for merging.
struct ClusterFeatures {
    /// The load in kW, and the primary and secondary capacity rates in kW/K.
    values: [f64; 3],
    inverse_weight: f32,
}

impl ClusterFeatures {
    fn of(cluster: &PointCluster) -> Self {
        let point = cluster.mean.point();
        Self {
            values: [point.power_kw, point.primary_kw_k(), point.secondary_kw_k()],
            inverse_weight: cluster.mean.weight.recip(),
        }
    }

    /// The cost of merging two clusters: Ward's criterion on the relative differences of their features.
    fn merge_cost(&self, other: &Self) -> f64 {
        let squared_difference = |index: usize| {
            ((self.values[index] - other.values[index]) / (self.values[index] + other.values[index])).powi(2)
        };
        (squared_difference(0) + squared_difference(1) + squared_difference(2))
            / f64::from(self.inverse_weight + other.inverse_weight)
    }
}

/// A day's clusters, at most [`MAX_POINTS_PER_DAY`]. When a stretch adds one too many, the two closest are merged.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct PointClusters(pub Vec<PointCluster>);

impl PointClusters {
    pub fn add(&mut self, point: &OperatingPoint, hours: f64) {
        let mut cluster = PointCluster { slope: SlopeSums::of(point, hours), ..PointCluster::default() };
        cluster.mean.add(point, hours);
        self.0.push(cluster);
        if self.0.len() > MAX_POINTS_PER_DAY {
            self.merge_closest();
        }
    }

    /// The clusters' mean, weighted by their heat. `None` without any.
    pub fn mean(&self) -> Option<MeanOperatingPoint> {
        let mut mean = MeanOperatingPoint::default();
        for PointCluster { mean: cluster, .. } in &self.0 {
            mean.add(&cluster.point(), f64::from(cluster.weight) * cluster.point().power_kw);
        }
        (mean.weight > 0.0).then_some(mean)
    }

    /// Merges the clusters until at most `count` are left.
    pub fn reduce_to(&mut self, count: usize) {
        while self.0.len() > count.max(1) {
            self.merge_closest();
        }
    }

    fn merge_closest(&mut self) {
        let features: ArrayVec<_, { MAX_POINTS_PER_DAY + 1 }> =
            self.0.iter().take(MAX_POINTS_PER_DAY + 1).map(ClusterFeatures::of).collect();
        let pairs = (1..features.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
        let costs = pairs.map(|(earlier, later)| (features[earlier].merge_cost(&features[later]), earlier, later));
        if let Some((_, earlier, later)) = costs.min_by(|a, b| a.0.total_cmp(&b.0)) {
            let absorbed = self.0.swap_remove(later);
            self.0[earlier].mean.merge(&absorbed.mean);
            self.0[earlier].slope += absorbed.slope;
        }
    }
}
