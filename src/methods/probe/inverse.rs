//! The film coefficient by angle from a day's mean temperatures, with as many harmonics as their noise allows.

use nalgebra::{DMatrix, DVector};

use crate::physics::tube_wall::{self, Wall, angles, series, weight};

/// Noise alone lets one more harmonic take so many variances off the squares in 3 % of cases.
const TELLING_HARMONIC: f64 = 7.0;

/// The inner and the outer ring, measured from the gas. A dead thermocouple has no value.
pub type RingTemperatures = [Vec<Option<f64>>; 2];

#[derive(Debug, Clone)]
pub struct FilmSolution {
    pub film_w_m2_k: Vec<f64>,
    /// One standard deviation, by angle and of the mean.
    pub error_w_m2_k: Vec<f64>,
    pub mean_error_w_m2_k: f64,
    pub harmonics: usize,
    pub noise_k: f64,
    pub residual_k: f64,
}

/// One ring's first harmonics, by least squares with the trapezoid's weights. With every thermocouple alive that is
/// equation 26.
struct RingFit {
    /// From the thermocouples to the profile.
    transform: DMatrix<f64>,
    profile: DVector<f64>,
    squares: f64,
}

impl RingFit {
    fn of(ring: &[Option<f64>], harmonics: usize) -> Option<Self> {
        let (count, at) = (ring.len(), Vec::from_iter(angles(ring.len())));
        let weights = DVector::from_fn(count, |index, _| ring[index].map_or(0.0, |_| weight(index, count)));
        let cosines = DMatrix::from_fn(count, harmonics, |index, k| (k as f64 * at[index]).cos());
        let weighted = cosines.transpose() * DMatrix::from_diagonal(&weights);
        let transform = (&weighted * &cosines).cholesky()?.solve(&weighted);
        let profile = &transform * DVector::from_fn(count, |index, _| ring[index].unwrap_or(0.0));
        let squares = ring
            .iter()
            .zip(&at)
            .filter_map(|(kelvin, angle)| Some(((*kelvin)? - series(profile.as_slice(), *angle)).powi(2)));
        Some(Self { squares: squares.sum(), transform, profile })
    }
}

/// `scatter_k` is the error of a mean that the readings' noise leaves. `None` if more than a third of a ring is dead.
pub fn solve(wall: &Wall, rings: &RingTemperatures, scatter_k: f64) -> Option<FilmSolution> {
    let (count, dead) = (rings[0].len(), rings.each_ref().map(|ring| ring.iter().filter(|one| one.is_none()).count()));
    let most =
        Some(dead[0].max(dead[1])).filter(|dead| 3 * dead <= count).map(|dead| count.min(count + 1 - 2 * dead))?;
    let fits = |harmonics| Some([RingFit::of(&rings[0], harmonics)?, RingFit::of(&rings[1], harmonics)?]);
    let (noise_k, alive) = (scatter_k.max(disagreement_k(wall, &fits(most)?)), 2 * count - dead[0] - dead[1]);
    // The fewest harmonics whose residual, equation 28, the noise can account for, and that the next does not better.
    let squares = |harmonics| fits(harmonics).map_or(f64::NAN, |[inner, outer]| inner.squares + outer.squares);
    let suffice = |harmonics: &usize| {
        let (freedom, left) = ((alive - 2 * harmonics) as f64, squares(*harmonics));
        left <= noise_k.powi(2) * (freedom + 3.0 * (2.0 * freedom).sqrt())
            && left - squares(harmonics + 1) <= TELLING_HARMONIC * noise_k.powi(2)
    };
    let harmonics = (1..most).find(suffice).unwrap_or(most);
    let fits = fits(harmonics)?;
    let film =
        |profiles: [&DVector<f64>; 2]| wall.film_w_m2_k(profiles[0].as_slice(), profiles[1].as_slice(), angles(count));
    let film_w_m2_k = film([&fits[0].profile, &fits[1].profile]);

    let (mut squares, mut mean_square) = (vec![0.0; count], 0.0);
    for (ring, thermocouple) in (0..2).flat_map(|ring| (0..count).map(move |index| (ring, index))) {
        let (moved, mut profiles) = (
            &fits[ring].profile + noise_k * fits[ring].transform.column(thermocouple),
            [&fits[0].profile, &fits[1].profile],
        );
        profiles[ring] = &moved;
        let changes: Vec<_> = film(profiles).iter().zip(&film_w_m2_k).map(|(moved, plain)| moved - plain).collect();
        squares.iter_mut().zip(&changes).for_each(|(square, change)| *square += change * change);
        mean_square += tube_wall::mean(&changes).powi(2);
    }
    Some(FilmSolution {
        film_w_m2_k,
        error_w_m2_k: squares.into_iter().map(f64::sqrt).collect(),
        mean_error_w_m2_k: mean_square.sqrt(),
        harmonics,
        noise_k,
        residual_k: ((fits[0].squares + fits[1].squares) / alive as f64).sqrt(),
    })
}

/// The thermocouples' lasting errors, which no averaging takes out. The inner ring's higher harmonics are a known
/// share of the outer's, and what they differ by is error.
fn disagreement_k(wall: &Wall, [inner, outer]: &[RingFit; 2]) -> f64 {
    let harmonics = (inner.profile.len() / 2).clamp(1, 3)..inner.profile.len();
    let (misses, gains) = harmonics.fold((0.0, f64::MIN_POSITIVE), |(misses, gains), k| {
        let inward = wall.quadrupole(k, 0, 1).1 / wall.quadrupole(k, 0, 2).1;
        let gain = inner.transform.row(k).norm_squared() + inward * inward * outer.transform.row(k).norm_squared();
        (misses + (inner.profile[k] - inward * outer.profile[k]).powi(2) / gain, gains + 1.0)
    });
    // From so few harmonics it is often too low, and then noise would pass for a profile.
    (misses / gains).sqrt() * (1.0 + (2.0 * gains.max(1.0)).sqrt().recip())
}
