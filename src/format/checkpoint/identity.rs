//! All that a sweep's scores depend on, by which a checkpoint of another sweep is known.
//!
//! A checksum must stay the same in every release, so it is taken of what users gave, and not of the
//! forms in which that is held.

use crate::base::{Loaded, Message, Record, Result};
use crate::data::{Panel, Series, Time};
use crate::model::{Grid, Model};
use crate::schedule::Plan;

/// What an option that was not given, or a flag that is off, is called in a message.
const UNSET: &str = "not given";
/// The bytes that are gathered for each update of a checksum.
const BUFFER_BYTES: usize = 1 << 14;

/// One thing that must be the same. It is saved under its name, as text, unless it is unset.
struct Part {
    name: &'static str,
    value: Option<String>,
    /// For a checksum, what to say if it differs. Any other part is an option, whose values are told.
    difference: Option<Message>,
}

pub(super) struct Identity(Vec<Part>);

impl Identity {
    pub fn new(panel: &Panel, grid: &Grid, plan: &Plan) -> Result<Self> {
        let text = |value: &dyn ToString| Some(value.to_string());
        let count = |count: Option<usize>| count.map(|count| count.to_string());
        let flag = |is_on: bool| is_on.then(|| "given".to_owned());
        let list = |list: &[f64]| (!list.is_empty()).then(|| format!("{list:?}"));
        let options = [
            ("horizon", text(&plan.horizon)),
            ("windows", text(&plan.windows)),
            ("step", text(&plan.step)),
            ("train-size", count(plan.train_size)),
            ("no-refit", flag(!plan.refit)),
            ("metric", text(&plan.metric)),
            ("scale", text(&plan.scale)),
            ("season", count(plan.season)),
            ("joint", flag(plan.joint)),
            ("point", plan.point.and_then(|point| text(&point))),
            ("level", list(&plan.levels)),
            ("quantiles", list(&plan.quantiles)),
            ("top", count(plan.top)),
            ("overall", flag(plan.overall)),
            ("holidays", panel.covariate_table().holidays.and_then(|country| text(&country))),
        ];
        let pools = plan.pooled.as_ref().map(|pooled| {
            let mut file = Vec::new();
            pooled.save(&mut file).map(|()| Sum::of(|sum| sum.bytes(&file)))
        });
        let table = panel.covariate_table();
        let of_model = Message::default().option("model").then(" gave other candidates");
        let sums = [
            ("candidates", Some(candidates(grid)), of_model),
            (
                "ids",
                Some(ids(panel)),
                "its data had other series, or had them in another order".into(),
            ),
            ("values", Some(values(panel)), "its data had other values".into()),
            ("times", Some(times(panel)), "its data had other times".into()),
            (
                "covariates",
                (!table.columns.is_empty()).then(|| covariates(panel)),
                "its data had other covariates".into(),
            ),
            (
                "events",
                (!table.events.is_empty()).then(|| events(panel)),
                "it had other events".into(),
            ),
            ("pools", pools.transpose()?, "its plan brought other pools".into()),
        ];
        let options = options.map(|(name, value)| Part { name, value, difference: None });
        let sums = sums.map(|(name, value, text)| Part { name, value, difference: Some(text) });
        Ok(Self(options.into_iter().chain(sums).collect()))
    }

    /// A GPU's last digits are not the CPU's.
    pub fn set_device(&mut self, is_on_gpu: bool) {
        let value = Some(if is_on_gpu { "gpu" } else { "cpu" }.to_owned());
        self.0.push(Part { name: "device", value, difference: None });
    }

    pub fn save(&self) -> Record {
        let add = |record: Record, part: &Part| record.with_optional(part.name, part.value.clone());
        self.0.iter().fold(Record::new(), add)
    }

    /// The first way in which the `saved` one differs, if any.
    pub fn difference(&self, saved: &mut Record) -> Loaded<Option<Message>> {
        let mut first = None;
        for Part { name, value, difference } in &self.0 {
            let then: Option<String> = saved.optional(name)?;
            if then != *value && first.is_none() {
                let [then, now] = [&then, value].map(|own| own.as_deref().unwrap_or(UNSET));
                let values = format!(" was {}, and is now {now}", then.escape_debug());
                first = difference.clone().or(Some(Message::default().option(name).then(values)));
            }
        }
        Ok(first)
    }
}

/// The recipe of each candidate that has one.
pub(super) fn recipes(grid: &Grid) -> Vec<i64> {
    grid.models().iter().filter_map(Model::recipe).map(i64::from).collect()
}

/// `grid` under the `recipes` that its sweep began with. None if it cannot follow them.
pub(super) fn following(grid: &Grid, recipes: &[i64]) -> Option<Grid> {
    if self::recipes(grid) == recipes {
        return Some(grid.clone());
    }
    let mut recipes = recipes.iter();
    let follow = |model: &Model| match model.recipe() {
        Some(_) => model.following((*recipes.next()?).try_into().ok()?),
        None => Some(model.clone()),
    };
    grid.models().iter().map(follow).collect::<Option<_>>().map(Grid::of)
}

fn candidates(grid: &Grid) -> String {
    Sum::of(|sum| {
        for model in grid.models() {
            sum.text(model.name());
            for (parameter, value) in model.shown_settings() {
                sum.text(parameter.name());
                match parameter.word(value) {
                    Some(word) => sum.text(word),
                    None => sum.number(value),
                }
            }
        }
    })
}

fn ids(panel: &Panel) -> String {
    Sum::of(|sum| panel.iter().for_each(|series| sum.text(series.id())))
}

fn values(panel: &Panel) -> String {
    Sum::of(|sum| panel.iter().for_each(|series| sum.numbers(series.values)))
}

/// The ends of an even calendar say enough, and working out every time would be slow.
fn times(panel: &Panel) -> String {
    let add = |sum: &mut Sum, series: Series| {
        let length = series.values.len();
        let stride = if series.calendar.is_even() { length.max(1) } else { 1 };
        for index in (0..=length).step_by(stride) {
            sum.number(series.time(index).map_or(f64::NAN, Time::position));
        }
        sum.number(series.calendar.season().unwrap_or(0) as f64);
    };
    Sum::of(|sum| panel.iter().for_each(|series| add(sum, series)))
}

fn covariates(panel: &Panel) -> String {
    Sum::of(|sum| {
        for column in &panel.covariate_table().columns {
            sum.text(&column.name);
            sum.text(column.role.name());
            (0..panel.len()).for_each(|series| sum.numbers(column.given(series)));
        }
    })
}

fn events(panel: &Panel) -> String {
    Sum::of(|sum| {
        for (id, event) in panel.covariate_table().events.iter() {
            sum.text(id);
            sum.text(&event.name);
            sum.numbers(&[event.first as f64, event.last as f64]);
        }
    })
}

/// A CRC-32 of texts and numbers.
#[derive(Default)]
struct Sum {
    sum: flate2::Crc,
    waiting: Vec<u8>,
}

impl Sum {
    fn of(add: impl FnOnce(&mut Self)) -> String {
        let mut own = Self::default();
        add(&mut own);
        own.sum.update(&own.waiting);
        format!("{:08x}", own.sum.sum())
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.waiting.extend_from_slice(bytes);
        if self.waiting.len() >= BUFFER_BYTES {
            self.sum.update(&self.waiting);
            self.waiting.clear();
        }
    }

    fn text(&mut self, text: &str) {
        self.number(text.len() as f64);
        self.bytes(text.as_bytes());
    }

    /// All missing values are alike.
    fn number(&mut self, number: f64) {
        self.bytes(&if number.is_finite() { number } else { f64::INFINITY }.to_le_bytes());
    }

    fn numbers(&mut self, numbers: &[f64]) {
        self.number(numbers.len() as f64);
        numbers.iter().for_each(|&number| self.number(number));
    }
}
