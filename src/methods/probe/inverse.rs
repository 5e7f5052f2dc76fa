//! The film coefficient by angle from a day's mean temperatures, with as many harmonics as their noise allows.

use nalgebra::{DMatrix, DVector};

use crate::physics::tube_wall::{self, Wall, angles, series, weight};

/// Another harmonic is significant if it lowers the sum of squares by more than this many noise variances. Noise alone
/// does so in 3 % of cases.
const SIGNIFICANT_HARMONIC: f64 = 7.0;

/// The temperatures of the inner and the outer ring relative to the gas, in K. A dead thermocouple has no value.
pub type RingTemperatures = [Vec<Option<f64>>; 2];

/// The solution of the inverse conduction problem for one day.
#[derive(Debug, Clone)]
pub struct FilmSolution {
    /// The film coefficient at each thermocouple's angle.
    pub film_w_m2_k: Vec<f64>,
    /// The standard deviation of the coefficient at each angle.
    pub error_w_m2_k: Vec<f64>,
    /// The standard deviation of the mean coefficient.
    pub mean_error_w_m2_k: f64,
    /// The number of harmonics that were fitted.
    pub harmonics: usize,
    /// The estimated error of one thermocouple's daily mean.
    pub noise_k: f64,
    /// The root mean square residual of the fit.
    pub residual_k: f64,
}

/// One ring's first harmonics, by least squares with the trapezoid rule's weights. With every thermocouple alive this
/// is equation 26 of Perez et al.
struct RingFit {
    /// The linear map from the thermocouples' temperatures to `profile`.
    transform: DMatrix<f64>,
    /// The amplitude of each cosine harmonic, in K.
    profile: DVector<f64>,
    /// The sum of squared residuals, in K².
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

/// Solves for the film coefficient. `scatter_k` is the standard error of a thermocouple's daily mean. Returns `None` if
/// more than a third of a ring is dead.
pub fn solve(wall: &Wall, rings: &RingTemperatures, scatter_k: f64) -> Option<FilmSolution> {
    let (count, dead) =
        (rings[0].len(), rings.each_ref().map(|ring| ring.iter().filter(|kelvin| kelvin.is_none()).count()));
    let max_harmonics =
        Some(dead[0].max(dead[1])).filter(|dead| 3 * dead <= count).map(|dead| count.min(count + 1 - 2 * dead))?;
    let fits = |harmonics| Some([RingFit::of(&rings[0], harmonics)?, RingFit::of(&rings[1], harmonics)?]);
    let (noise_k, alive) = (scatter_k.max(disagreement_k(wall, &fits(max_harmonics)?)), 2 * count - dead[0] - dead[1]);
    // Take the fewest harmonics whose residual (equation 28) the noise explains, and after which the next is not
    // significant.
    let squares = |harmonics| fits(harmonics).map_or(f64::NAN, |[inner, outer]| inner.squares + outer.squares);
    let is_enough = |harmonics: &usize| {
        let (degrees_of_freedom, residual) = ((alive - 2 * harmonics) as f64, squares(*harmonics));
        residual <= noise_k.powi(2) * (degrees_of_freedom + 3.0 * (2.0 * degrees_of_freedom).sqrt())
            && residual - squares(harmonics + 1) <= SIGNIFICANT_HARMONIC * noise_k.powi(2)
    };
    let harmonics = (1..max_harmonics).find(is_enough).unwrap_or(max_harmonics);
    let fits = fits(harmonics)?;
    let film =
        |profiles: [&DVector<f64>; 2]| wall.film_w_m2_k(profiles[0].as_slice(), profiles[1].as_slice(), angles(count));
    let film_w_m2_k = film([&fits[0].profile, &fits[1].profile]);

    let (mut squares, mut mean_square) = (vec![0.0; count], 0.0);
    for (ring, thermocouple) in (0..2).flat_map(|ring| (0..count).map(move |index| (ring, index))) {
        let (perturbed, mut profiles) = (
            &fits[ring].profile + noise_k * fits[ring].transform.column(thermocouple),
            [&fits[0].profile, &fits[1].profile],
        );
        profiles[ring] = &perturbed;
        let changes: Vec<_> =
            film(profiles).iter().zip(&film_w_m2_k).map(|(perturbed, unperturbed)| perturbed - unperturbed).collect();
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

/// Estimates the thermocouples' constant errors in K, which averaging does not remove. The inner ring's higher
/// harmonics are a known share of the outer ring's, so any departure from that share is error.
fn disagreement_k(wall: &Wall, [inner, outer]: &[RingFit; 2]) -> f64 {
    let harmonics = (inner.profile.len() / 2).clamp(1, 3)..inner.profile.len();
    let (squared_misfit, terms) = harmonics.fold((0.0, f64::MIN_POSITIVE), |(squared_misfit, terms), k| {
        let attenuation = wall.quadrupole(k, 0, 1).1 / wall.quadrupole(k, 0, 2).1;
        let gain =
            inner.transform.row(k).norm_squared() + attenuation * attenuation * outer.transform.row(k).norm_squared();
        (squared_misfit + (inner.profile[k] - attenuation * outer.profile[k]).powi(2) / gain, terms + 1.0)
    });
    // An estimate from so few harmonics is often too low, which would let noise pass for a profile. So add one standard
    // error.
    (squared_misfit / terms).sqrt() * (1.0 + (2.0 * terms.max(1.0)).sqrt().recip())
}
