//! Forecasts as a plain table, wherever they came from.

/// Forecasts to be scored: from [`Forecasts`](crate::Forecasts), or read from CSV.
#[derive(Clone, Debug, Default)]
pub struct Predictions {
    /// By series, and within a series by model.
    pub(crate) tracks: Vec<Track>,
    /// The names of the models, if there are several side by side. Otherwise empty.
    pub(crate) models: Vec<String>,
    /// The levels of the intervals, in percent.
    pub(crate) levels: Vec<f64>,
    /// The probabilities of the quantiles.
    pub(crate) quantiles: Vec<f64>,
}

/// One series' forecasts by one model, by cutoff and then time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Track {
    pub id: String,
    /// An index among the models, or 0 if they are not told apart.
    pub model: usize,
    pub points: Vec<Prediction>,
}

/// One forecast. Its times are [positions](crate::data::Time::position), and what is not known is
/// NaN.
#[derive(Clone, Debug)]
pub(crate) struct Prediction {
    pub time: f64,
    pub cutoff: Option<f64>,
    pub actual: f64,
    pub forecast: f64,
    /// The lower and upper bound at each level.
    pub bounds: Vec<[f64; 2]>,
    pub quantiles: Vec<f64>,
}

impl Predictions {
    /// The tracks of each series.
    pub(crate) fn by_series(&self) -> impl Iterator<Item = &[Track]> {
        self.tracks.chunk_by(|a, b| a.id == b.id && a.model < b.model)
    }
}

impl Prediction {
    /// Compares by cutoff and then time, which is the order of a [`Track`].
    pub fn order(&self, other: &Self) -> std::cmp::Ordering {
        let cutoff = |point: &Self| point.cutoff.unwrap_or(f64::NEG_INFINITY);
        cutoff(self).total_cmp(&cutoff(other)).then(self.time.total_cmp(&other.time))
    }
}
