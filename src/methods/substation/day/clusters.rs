//! Merges a day's steady stretches into the few operating points that stand for the day.

use crate::methods::substation::{
    point::{MeanPoint, Point},
    slope::SlopeSums,
};

/// Enough to keep a day's range of load, which tells fouling from a sensor's offset.
pub const POINTS_A_DAY: usize = 4;

/// Steady stretches of like load, weighted by their hours.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct PointCluster {
    pub mean: MeanPoint,
    pub slope: SlopeSums,
}

/// The load and both capacity rates of a cluster, and the inverse of its weight.
struct ClusterFeatures([f64; 3], f32);

impl ClusterFeatures {
    fn of(cluster: &PointCluster) -> Self {
        let point = cluster.mean.point();
        Self([point.power_kw, point.primary_kw_k(), point.secondary_kw_k()], cluster.mean.weight.recip())
    }

    /// What merging loses, by Ward's criterion on their relative differences.
    fn distance(&self, other: &Self) -> f64 {
        let apart = |index: usize| ((self.0[index] - other.0[index]) / (self.0[index] + other.0[index])).powi(2);
        (apart(0) + apart(1) + apart(2)) / f64::from(self.1 + other.1)
    }
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct PointClusters(pub Vec<PointCluster>);

impl PointClusters {
    pub fn add(&mut self, point: &Point, hours: f64) {
        let mut cluster = PointCluster { slope: SlopeSums::of(point, hours), ..PointCluster::default() };
        cluster.mean.add(point, hours);
        self.0.push(cluster);
        if self.0.len() > POINTS_A_DAY {
            self.merge_closest();
        }
    }

    fn merge_closest(&mut self) {
        let traits: [_; POINTS_A_DAY + 1] = std::array::from_fn(|index| ClusterFeatures::of(&self.0[index]));
        let pairs = (1..traits.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
        let distances = pairs.map(|(earlier, later)| (traits[earlier].distance(&traits[later]), earlier, later));
        if let Some((_, earlier, later)) = distances.min_by(|a, b| a.0.total_cmp(&b.0)) {
            let gone = self.0.swap_remove(later);
            self.0[earlier].mean.merge(&gone.mean);
            self.0[earlier].slope += gone.slope;
        }
    }
}
