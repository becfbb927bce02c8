//! What the inputs are about, so that a report can say which mattered.

use std::collections::BTreeMap;

use crate::model::Influence;

#[derive(Clone, Copy)]
pub(super) enum Topic<'a> {
    Latest,
    Cycle(usize),
    OwnCycle,
    Years,
    Column(&'a str),
    Date,
    Step,
    /// No input, but what is taken out of the history and put back.
    Occasions,
}

impl Topic<'_> {
    pub fn name(self) -> String {
        match self {
            Self::Latest => "the latest values".into(),
            Self::Cycle(period) => format!("the cycle of {period} steps"),
            Self::OwnCycle => "a series' own cycle".into(),
            Self::Years => "earlier years".into(),
            Self::Column(name) => format!("the column {name}"),
            Self::Date => "the date and time".into(),
            Self::Step => "the steps ahead".into(),
            Self::Occasions => "holidays, events and odd dates".into(),
        }
    }
}

/// Takes a row's inputs, and keeps either their values or their topics' names.
pub(super) trait Sink {
    fn add(&mut self, topic: Topic, inputs: impl IntoIterator<Item = f32>);
}

impl Sink for Vec<f32> {
    fn add(&mut self, _: Topic, inputs: impl IntoIterator<Item = f32>) {
        self.extend(inputs);
    }
}

impl Sink for Vec<String> {
    fn add(&mut self, topic: Topic, inputs: impl IntoIterator<Item = f32>) {
        self.extend(inputs.into_iter().map(|_| topic.name()));
    }
}

/// Each topic's share, from the mean square by which each of its inputs moves the forecast.
pub(super) fn influences(squares: impl Iterator<Item = (String, f64)>) -> Vec<Influence> {
    let mut sums = BTreeMap::<String, f64>::new();
    for (topic, square) in squares.filter(|(_, square)| square.is_normal()) {
        *sums.entry(topic).or_default() += square;
    }
    let total: f64 = sums.values().map(|sum| sum.sqrt()).sum();
    sums.into_iter().map(|(topic, sum)| Influence { topic, share: sum.sqrt() / total }).collect()
}
