//! A network's temperature graph: its supply and return against the outdoor temperature.

use super::{Impossible, require, root};

/// The heating period is the time below this outdoor temperature.
pub const HEATING_LIMIT_C: f64 = 8.0;
/// A radiator's excess temperature goes with this power of its load.
const RADIATOR_POWER: f64 = 0.8;

/// The design point of a graph with qualitative regulation: the flow is constant, and the supply follows the weather
/// between a lower break and an upper cut.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Design {
    pub supply_c: f64,
    pub return_c: f64,
    pub outdoor_c: f64,
    pub indoor_c: f64,
    /// The radiators' supply temperature, after mixing.
    pub radiator_c: f64,
    /// The lowest supply temperature, which holds in mild weather.
    pub break_c: Option<f64>,
    /// The highest supply temperature, which holds in cold weather.
    pub cut_c: Option<f64>,
}

impl Design {
    /// The supply and the return in °C, without break and cut. At the relative load q the return is
    /// indoor + excess·q^0.8 − drop·q/2, with the radiators' design excess over indoors and their design drop.
    fn regulated(&self, outdoor_c: f64) -> [f64; 2] {
        let load = (self.indoor_c - outdoor_c) / (self.indoor_c - self.outdoor_c);
        let (excess_k, drop_k) =
            ((self.radiator_c + self.return_c) / 2.0 - self.indoor_c, self.radiator_c - self.return_c);
        let return_c = self.indoor_c + excess_k * load.powf(RADIATOR_POWER) - drop_k / 2.0 * load;
        [return_c + (self.supply_c - self.return_c) * load, return_c]
    }

    /// The outdoor temperature at which the regulated supply is `supply_c`, in whole degrees, as graphs are issued.
    fn outdoor_at(&self, supply_c: f64) -> f64 {
        let exact = root(self.outdoor_c, HEATING_LIMIT_C, |outdoor_c| supply_c - self.regulated(outdoor_c)[0]);
        (exact.round() + 0.0).max(self.outdoor_c)
    }
}

/// Outdoor, supply and return temperatures, from cold to mild, with straight lines between them.
#[derive(Debug, Clone, PartialEq)]
pub struct Graph {
    points: Vec<[f64; 3]>,
    pub indoor_c: f64,
    /// The coldest and the mildest outdoor temperature at which the supply follows the weather.
    pub regulated_c: (f64, f64),
}

impl Graph {
    /// The graph of a design point. In weather milder than the break, supply and return stay as they are at the break.
    /// In weather colder than the cut, the supply and the flow stay, so the return sinks with the indoor temperature.
    pub fn of(design: &Design) -> Result<Self, Impossible> {
        let Design { supply_c, return_c, outdoor_c, indoor_c, radiator_c, break_c, cut_c } = *design;
        require(
            (-70.0..HEATING_LIMIT_C).contains(&outdoor_c),
            "the design outdoor temperature must be from -70 to under 8 °C",
        )?;
        let is_ordered = HEATING_LIMIT_C < indoor_c && indoor_c < return_c && return_c < radiator_c;
        require(
            is_ordered && radiator_c <= supply_c && supply_c <= 250.0,
            "these must rise in turn: 8 °C, indoors, the return, the radiators' supply, the supply, 250 °C",
        )?;
        let (lowest_c, highest_c) = (break_c.unwrap_or(indoor_c), cut_c.unwrap_or(supply_c));
        require(
            indoor_c <= lowest_c && lowest_c <= highest_c && highest_c <= supply_c,
            "the break must lie below the cut, and both between the indoor temperature and the supply",
        )?;
        let regulated_c = (design.outdoor_at(highest_c), design.outdoor_at(lowest_c));
        let point = |outdoor_c: f64| match design.regulated(outdoor_c) {
            [supply_c, _] if supply_c < lowest_c => {
                let at_break = root(design.outdoor_c, indoor_c, |outdoor_c| lowest_c - design.regulated(outdoor_c)[0]);
                [outdoor_c, lowest_c, design.regulated(at_break)[1]]
            }
            [supply_c, return_c] => {
                let share = ((highest_c - outdoor_c) / (supply_c - outdoor_c)).min(1.0);
                [outdoor_c, supply_c.min(highest_c), outdoor_c + share * (return_c - outdoor_c)]
            }
        };
        let degrees = (outdoor_c.floor() as i32 + 1..=HEATING_LIMIT_C as i32).map(f64::from);
        Ok(Self { points: [outdoor_c].into_iter().chain(degrees).map(point).collect(), indoor_c, regulated_c })
    }

    /// The graph through a utility's table of outdoor, supply and return temperatures, whose rows may be in any order.
    /// The coldest row is the design point.
    pub fn through(mut points: Vec<[f64; 3]>, indoor_c: f64) -> Result<Self, Impossible> {
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let is_valid = |[outdoor_c, supply_c, return_c]: &[f64; 3]| {
            (-70.0..=40.0).contains(outdoor_c) && 0.0 < *return_c && return_c < supply_c && *supply_c <= 250.0
        };
        require(points.iter().all(is_valid), "each point is an outdoor temperature, a supply, and a cooler return")?;
        require(
            points.len() >= 2
                && points[0][0] < HEATING_LIMIT_C.min(indoor_c)
                && points.windows(2).all(|pair| pair[0][0] < pair[1][0]),
            "it needs two points or more, at different outdoor temperatures, one of them below 8 °C",
        )?;
        let sloping = || points.windows(2).filter(|pair| pair[0][1] != pair[1][1]);
        let ends = sloping().next().zip(sloping().next_back()).map(|(first, last)| (first[0][0], last[1][0]));
        let (coldest_c, mildest_c) = ends.unwrap_or((HEATING_LIMIT_C, HEATING_LIMIT_C));
        Ok(Self { regulated_c: (coldest_c.min(HEATING_LIMIT_C), mildest_c.min(HEATING_LIMIT_C)), indoor_c, points })
    }

    pub fn design_outdoor_c(&self) -> f64 {
        self.points[0][0]
    }

    /// The supply and the return in °C. Beyond the graph's ends they stay constant.
    pub fn at(&self, outdoor_c: f64) -> [f64; 2] {
        let above = self.points.partition_point(|point| point[0] < outdoor_c).clamp(1, self.points.len() - 1);
        let (cold, mild) = (self.points[above - 1], self.points[above]);
        let share = ((outdoor_c - cold[0]) / (mild[0] - cold[0])).clamp(0.0, 1.0);
        [1, 2].map(|column| cold[column] + share * (mild[column] - cold[column]))
    }

    /// The heating load as a share of the design load.
    pub fn load(&self, outdoor_c: f64) -> f64 {
        ((self.indoor_c - outdoor_c) / (self.indoor_c - self.design_outdoor_c())).max(0.0)
    }

    /// Whether the supply follows the weather at `outdoor_c`.
    pub fn regulates(&self, outdoor_c: f64) -> bool {
        self.regulated_c.0 < self.regulated_c.1 && (self.regulated_c.0..=self.regulated_c.1).contains(&outdoor_c)
    }

    /// The share of qualitative regulation: its range of outdoor temperatures over (8 °C − the design outdoor temperature).
    pub fn share_by_range(&self) -> f64 {
        (self.regulated_c.1 - self.regulated_c.0) / (HEATING_LIMIT_C - self.design_outdoor_c())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn design(supply_c: f64, outdoor_c: f64, break_c: f64, cut_c: Option<f64>) -> Design {
        Design { supply_c, return_c: 70.0, outdoor_c, indoor_c: 18.0, radiator_c: 95.0, break_c: Some(break_c), cut_c }
    }

    /// Rafalskaya's Table 1. "Without upper cut" is the graph whose design supply is the cut. She does not print the breaks.
    #[test]
    fn the_ranges_and_shares_of_rafalskayas_table_follow_from_the_graphs() {
        let cities = [
            ("Vologda", 130.0, 115.0, -32.0, 70.0, [(-24.0, -3.0, 52.5), (-32.0, -6.0, 65.0)]),
            ("Novosibirsk", 150.0, 114.0, -37.0, 75.0, [(-21.0, -4.0, 37.8), (-37.0, -12.0, 55.6)]),
            ("Moscow", 150.0, 130.0, -25.0, 70.0, [(-18.0, 3.0, 63.6), (-25.0, 0.0, 75.8)]),
            ("Omsk", 150.0, 116.0, -37.0, 70.0, [(-22.0, -1.0, 46.7), (-37.0, -8.0, 64.4)]),
        ];
        for (city, supply_c, cut_c, outdoor_c, break_c, printed) in cities {
            let designs = [design(supply_c, outdoor_c, break_c, Some(cut_c)), design(cut_c, outdoor_c, break_c, None)];
            for (design, (coldest_c, mildest_c, percent)) in designs.iter().zip(printed) {
                let graph = Graph::of(design).unwrap();
                assert_eq!(graph.regulated_c, (coldest_c, mildest_c), "{city}");
                assert!((100.0 * graph.share_by_range() - percent).abs() < 0.05, "{city}");
            }
        }
    }

    #[test]
    fn a_graph_passes_through_its_design_point_and_is_level_beyond_break_and_cut() {
        assert_eq!(Graph::of(&design(150.0, -37.0, 70.0, None)).unwrap().at(-37.0), [150.0, 70.0]);
        let graph = Graph::of(&design(150.0, -37.0, 75.0, Some(114.0))).unwrap();
        assert_eq!([-45.0, -22.0, -3.0, 20.0].map(|outdoor_c| graph.at(outdoor_c)[0]), [114.0, 114.0, 75.0, 75.0]);
        // At the design point all differences from the outdoor temperature shrink by 151/187.
        assert!((graph.at(-37.0)[1] - (107.0 * 151.0 / 187.0 - 37.0)).abs() < 1e-9);
    }

    #[test]
    fn an_issued_table_gives_its_own_range() {
        let points = vec![[8.0, 70.0, 42.0], [-3.0, 70.0, 42.0], [-24.0, 115.0, 63.0], [-32.0, 115.0, 60.0]];
        let graph = Graph::through(points, 18.0).unwrap();
        assert_eq!((graph.share_by_range(), graph.at(-13.5)), (0.525, [92.5, 52.5]));
        assert!(Graph::through(vec![[0.0, 70.0, 42.0]], 18.0).is_err());
        assert!(Graph::of(&design(150.0, -37.0, 120.0, Some(114.0))).is_err());
    }
}
