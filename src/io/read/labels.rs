//! Which columns hold the ids.

use super::kind::Kind;
use super::{Frame, Groups};
use crate::base::Result;
use crate::io::Layout;
use crate::io::text::names;

/// Why a column may hold ids, from the best reason to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    Id,
    Label,
    Text,
    WholeNumbers,
}

impl Frame<'_> {
    /// The columns that are given, or else one named `unique_id`.
    pub(super) fn stated_ids(&self) -> Result<Vec<usize>> {
        match &self.options.ids[..] {
            [] => Ok(self.named("uniqueid").into_iter().collect()),
            given => given.iter().map(|name| self.find(name)).collect(),
        }
    }

    /// Whether it holds whole numbers whose name or leading zeros make them codes.
    pub(super) fn is_code(&self, column: usize) -> bool {
        let padded = |text: &str| text.len() > 1 && text.starts_with('0');
        let is_named =
            [names::ID, names::LABEL].iter().any(|list| names::ends_in(&self.names[column], list));
        self.is_whole(column) && (is_named || self.sample(column).any(|cell| padded(&cell.text())))
    }

    /// Codes such as 85123A may lie among them.
    fn is_whole(&self, column: usize) -> bool {
        self.sample(column).all(|cell| {
            Kind::of(cell, self.options) != Kind::Number
                || cell.text().trim_end_matches(".0").bytes().all(|byte| byte.is_ascii_digit())
        })
    }

    fn claim(&self, column: usize) -> Option<Claim> {
        let name = &self.names[column];
        match self.kinds[column] {
            Kind::Empty => None,
            Kind::Number if !self.is_whole(column) || names::is(name, names::VALUE) => None,
            _ if names::is(name, names::ID) => Some(Claim::Id),
            Kind::Number if self.is_code(column) => Some(Claim::Label),
            Kind::Number => Some(Claim::WholeNumbers),
            _ if names::ends_in(name, names::LABEL) => Some(Claim::Label),
            Kind::Date => None,
            Kind::Text => Some(Claim::Text),
        }
    }

    /// The columns that tell series apart, of those not `taken`, and the series that they make.
    pub(super) fn ids(
        &self,
        taken: &[usize],
        ticks: Option<&[i64]>,
    ) -> Result<(Vec<usize>, Groups)> {
        let stated = self.stated_ids()?;
        if !stated.is_empty() || self.options.layout == Some(Layout::Wide) {
            let columns =
                if self.options.layout == Some(Layout::Wide) { Vec::new() } else { stated };
            let groups = Groups::by(self, &columns);
            return Ok((columns, groups));
        }
        let free = self.columns().filter(|column| !taken.contains(column));
        // Unless the values are given, the last column of numbers is one.
        let value = free.clone().rfind(|&column| self.kinds[column] == Kind::Number);
        let value = value.filter(|&last| {
            self.options.values.is_empty()
                && (!self.is_code(last)
                    || self
                        .columns_of(Kind::Number)
                        .all(|other| other == last || taken.contains(&other)))
        });
        let claims = free
            .filter(|&column| Some(column) != value)
            .filter_map(|column| Some((self.claim(column)?, column)));
        let mut claims: Vec<_> = claims.collect();
        claims.sort_unstable();
        claims.truncate(30);

        let whole = Groups::by(self, &[]);
        let mut columns = match ticks.map(|ticks| (ticks, whole.repeats(ticks))) {
            Some((ticks, repeats @ 1..)) => self.separating(&claims, ticks, (whole, repeats)),
            _ => claims
                .iter()
                .find(|&&claim| self.names_series(claim, ticks.is_some()))
                .map(|&(_, column)| column)
                .into_iter()
                .collect(),
        };
        columns.sort_unstable();
        let groups = Groups::by(self, &columns);
        Ok((columns, groups))
    }

    /// Whether a column holds ids, where no two rows share a time to show it.
    fn names_series(&self, (claim, column): (Claim, usize), has_times: bool) -> bool {
        let is_text = self.kinds[column] != Kind::Number;
        let is_long = self.options.layout == Some(Layout::Long);
        if claim == Claim::WholeNumbers || (claim == Claim::Text && has_times && !is_long) {
            return false;
        }
        let groups = Groups::by(self, &[column]);
        let count = groups.names.len();
        let in_blocks = groups.runs() == groups.names.len();
        let recurs = 2 * count <= self.len() || count == 1;
        match claim {
            _ if is_long => is_text || recurs,
            Claim::Id => recurs && (is_text || in_blocks || !has_times),
            Claim::Label if is_text => {
                // Over time, a state or a category may well change.
                let is_condition =
                    count > 1 && names::ends_in(&self.names[column], "state category group unit");
                recurs && (!has_times || (in_blocks && !is_condition))
            }
            Claim::Label => {
                recurs
                    && in_blocks
                    && (!has_times || count == 1 || names::ends_in(&self.names[column], "id code"))
            }
            _ => {
                recurs
                    && count > 1
                    && (in_blocks || self.names.len() == 2)
                    && !names::is_time(&self.names[column])
            }
        }
    }

    /// The fewest columns that leave no time twice in a series, or as few as can be.
    fn separating(
        &self,
        claims: &[(Claim, usize)],
        ticks: &[i64],
        (mut groups, all): (Groups, usize),
    ) -> Vec<usize> {
        let mut chosen = Vec::new();
        let mut left = all;
        let rows = self.len();
        for &(claim, column) in claims {
            if left == 0 {
                break;
            }
            let finer = groups.split(&Groups::by(self, &[column]));
            let removed = left - finer.repeats(ticks);
            let count = finer.names.len();
            // A remark or a measurement also tells true duplicates apart, so a weak claim must do more.
            let is_enough = match claim {
                Claim::Id => removed > 0,
                Claim::Label => 50 * removed >= rows,
                Claim::Text => 4 * removed >= rows,
                Claim::WholeNumbers => {
                    let is_dense = count.saturating_mul(rows - all) <= 2 * rows;
                    4 * removed >= rows
                        && 10 * removed >= 9 * left
                        && is_dense
                        && self.options.refuses_duplicates()
                }
            };
            if is_enough && (5 * count <= 4 * rows || all + 1 == rows) {
                (groups, left) = (finer, left - removed);
                chosen.push(column);
            }
        }
        // A state says nothing more once the store is known.
        for column in chosen.clone() {
            let others: Vec<_> = chosen.iter().copied().filter(|&other| other != column).collect();
            if !others.is_empty() && Groups::by(self, &others).repeats(ticks) == left {
                chosen = others;
            }
        }
        chosen
    }
}
