//! Plans the walks of `shaders/walk.wgsl`: their stops, what is asked at each, and their legs.

use std::collections::HashMap;
use std::ops::Range;

use super::pace::{LEG_WORK, excess_work};
use super::shaders::Shader;
use super::{WORKGROUP, in_two_parts};
use crate::backend::kem_terms::{self, SumEntry};
use crate::backend::{Segment, Stops, Window};
use crate::base::batches;
use crate::math::kernel::Shape;

/// The most lags in a band. Their sums fit any GPU's registers, and take 7 KB of workgroup memory.
pub(super) const BAND: usize = 8;
/// The most columns between two stops. That keeps f32 sums short.
const STRETCH: usize = 128;
/// The operations in finding a request and storing its answer, and in weighting one row for it.
const REQUEST_WORK: usize = 30;
const ROW_WORK: usize = 7;

/// What the segments of a batch have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Variant {
    pub shape: Shape,
    pub power: u32,
    /// The lags that have products, rounded up. None for row means.
    lags: usize,
}

impl Variant {
    pub fn of(segment: &Segment) -> Self {
        let lags = segment.orders.last().map_or(0, |order| Shader::size_for(order - 1));
        Self { shape: segment.kernel.shape, power: segment.kernel.power, lags }
    }

    pub fn is_means(self) -> bool {
        self.lags == 0
    }

    /// The lags in each band.
    pub fn size(self) -> usize {
        self.lags.min(BAND)
    }

    pub fn bands(self) -> usize {
        self.lags.div_ceil(BAND).max(1)
    }

    /// The sums that one invocation keeps.
    pub fn products(self) -> usize {
        if self.is_means() { 1 } else { kem_terms::count(self.size() + 1) }
    }

    /// An invocation's operations on the way to a stop and at it.
    fn work(self, columns: usize, requests: usize) -> usize {
        // Bands after the first evaluate the kernel at their own lags too.
        let column = self.bands().min(2) * excess_work(self.power) + 2 * self.products();
        let serving = match self.is_means() {
            true => requests * REQUEST_WORK,
            false => requests.div_ceil(WORKGROUP) * (REQUEST_WORK + WORKGROUP * ROW_WORK),
        };
        columns * column + 3 * self.products() + serving
    }
}

/// The part of `Piece` of `shaders/walk.wgsl` that a segment's windows decide.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Route {
    values: u32,
    length: u32,
    pivot: u32,
    stops: u32,
    stop_count: u32,
    legs: u32,
    pub leg_count: u32,
    requests: u32,
    windows: u32,
    entry_count: u32,
}

/// The addresses of a segment's values and windows, and its orders.
type RouteKey<'a> = (*const [f64], *const [Window], &'a [usize]);

/// Where the lists of a route's requests are, and the length of the longest at each stop.
struct Requests {
    lists: u32,
    longest: Vec<usize>,
}

/// A batch's `values` and `indices`. Each kernel of a series takes the same route, and most series
/// make the same requests, so both are written once.
pub(super) struct Routes<'a> {
    variant: Variant,
    pub values: Vec<f32>,
    pub indices: Vec<u32>,
    /// For each leg, the most operations that any piece takes over it.
    pub leg_work: Vec<usize>,
    routes: HashMap<RouteKey<'a>, Route>,
    /// By the slots of the windows' edges, and by the orders.
    requests: HashMap<(Vec<[usize; 2]>, &'a [usize]), Requests>,
}

impl<'a> Routes<'a> {
    pub fn new(variant: Variant) -> Self {
        Self {
            variant,
            values: Vec::new(),
            indices: Vec::new(),
            leg_work: Vec::new(),
            routes: HashMap::new(),
            requests: HashMap::new(),
        }
    }

    /// The most words that a segment's route adds.
    pub fn most_words(segment: &Segment) -> usize {
        let (span, windows) = (segment.span().len(), segment.windows.len());
        let stops = span.min(2 * windows * (segment.top_order() + 1) + span / STRETCH) + 3;
        2 * span
            + stops * (3 + Variant::of(segment).bands())
            + windows * (4 + 2 * segment.entry_count().max(1))
    }

    /// Appends a list to `indices`, and returns where it begins.
    pub fn list(&mut self, items: impl IntoIterator<Item = usize>) -> u32 {
        let start = self.indices.len();
        self.indices.extend(items.into_iter().map(|item| item as u32));
        start as u32
    }

    pub fn of(&mut self, segment: &Segment<'a>) -> Route {
        let key: RouteKey = (segment.values, segment.windows, segment.orders);
        self.routes.get(&key).copied().unwrap_or_else(|| {
            let route = self.plan(segment);
            self.routes.insert(key, route);
            route
        })
    }

    fn plan(&mut self, segment: &Segment<'a>) -> Route {
        let mut stops = Stops::default();
        stops.plan(segment, STRETCH);
        let span = segment.span();
        let pivot = stops.columns[stops.pivot];
        let left = stops.columns[..=stops.pivot].iter().rev();
        let outwards = left.chain(&stops.columns[stops.pivot..]);
        let distances: Vec<_> = outwards.map(|column| column.abs_diff(pivot)).collect();

        let requests =
            self.requests.entry((stops.edges.clone(), segment.orders)).or_insert_with(|| {
                write_requests(self.variant, segment.orders, &stops, &mut self.indices)
            });
        let sides = [0..stops.pivot + 1, stops.pivot + 1..distances.len()];
        let legs = sides.map(|side| legs(self.variant, side, &distances, &requests.longest));
        let requests = requests.lists;
        let leg_count = legs[0].len().max(legs[1].len());
        self.leg_work.resize(self.leg_work.len().max(leg_count), 0);
        for (leg, most) in self.leg_work.iter_mut().enumerate() {
            let work: usize =
                legs.iter().filter_map(|side| side.get(leg)).map(|leg| leg.work).sum();
            *most = (work * self.variant.bands() * WORKGROUP).max(*most);
        }

        let values = self.values.len() / 2;
        self.values.extend(segment.values[span.clone()].iter().flat_map(|&x| in_two_parts(x)));
        let beginnings = |leg: usize| {
            let end = |side: &[Leg]| side[side.len() - 1].stops.end;
            legs.each_ref().map(|side| side.get(leg).map_or(end(side), |leg| leg.stops.start))
        };
        let windows = segment.windows.iter().zip(outermost(&stops));
        Route {
            values: values as u32,
            length: span.len() as u32,
            pivot: (pivot - span.start) as u32,
            stop_count: distances.len() as u32,
            stops: self.list(distances),
            legs: self.list((0..=leg_count).flat_map(beginnings)),
            leg_count: leg_count as u32,
            requests,
            windows: self.list(windows.flat_map(|(window, [left, right])| {
                [window.start - span.start, window.end - span.start, left, right]
            })),
            entry_count: segment.entry_count() as u32,
        }
    }
}

/// The stops at each window's two edges, numbered as the walks reach them. Both have one at the pivot.
fn outermost(stops: &Stops) -> impl Iterator<Item = [usize; 2]> {
    stops.edges.iter().map(|[left, right]| [stops.pivot - left, right + 1])
}

/// Each entry of each window asks for its product at one stop on either side.
fn write_requests(
    variant: Variant,
    orders: &[usize],
    stops: &Stops,
    indices: &mut Vec<u32>,
) -> Requests {
    let of_order = |&order: &usize| kem_terms::entries(order).map(move |entry| (order, entry));
    let entries: Vec<_> = match orders {
        [] => vec![(0, SumEntry { product: 0, skip: 0, trim: 0 })],
        _ => orders.iter().flat_map(of_order).collect(),
    };
    let stop_count = stops.columns.len() + 1;
    let mut lists = vec![Vec::new(); variant.bands() * stop_count];
    for (window, [left, right]) in outermost(stops).enumerate() {
        for (place, (order, entry)) in (window * entries.len()..).zip(&entries) {
            let (band, product) = kem_terms::in_bands(entry.product, BAND);
            // As `request_at` reads it. A segment has far under 2²⁰ entries.
            let request = (place << 12 | order << 5 | product) as u32;
            lists[band * stop_count + left - entry.skip].push(request);
            lists[band * stop_count + right - entry.trim].push(request);
        }
    }

    let mut beginnings = Vec::with_capacity(lists.len() + 1);
    let mut longest = vec![0; stop_count];
    for (list, stop) in lists.iter().zip((0..stop_count).cycle()) {
        beginnings.push(indices.len() as u32);
        indices.extend(list);
        longest[stop] = list.len().max(longest[stop]);
    }
    let end = indices.len() as u32;
    indices.extend(beginnings.into_iter().chain([end]));
    Requests { lists: end, longest }
}

/// The stops that one pass walks to on one side, and an invocation's operations over them.
struct Leg {
    stops: Range<usize>,
    work: usize,
}

fn legs(variant: Variant, side: Range<usize>, distances: &[usize], requests: &[usize]) -> Vec<Leg> {
    let work = |&stop: &usize| {
        let previous = stop.saturating_sub(1).max(side.start);
        variant.work(distances[stop] - distances[previous], requests[stop])
    };
    // Each leg first goes back over the columns that its lags reach.
    let run_up = variant.work(variant.size() + 1, 0);
    let leg = |stops: Vec<usize>| Leg {
        stops: stops[0]..stops[0] + stops.len(),
        work: run_up + stops.iter().map(work).sum::<usize>(),
    };
    batches(side.clone(), LEG_WORK as f64, |stop| work(stop) as f64).map(leg).collect()
}

#[cfg(test)]
mod tests {
    use super::super::MOST_WORK;
    use super::*;
    use crate::backend::MAX_GPU_ORDER;
    use crate::math::Kernel;

    #[test]
    fn the_largest_segments_keep_to_their_budgets() {
        let values = &vec![0.0; 50_000];
        let window = |start, end| Window { start, end, low: 0.0, high: 0.0 };
        let layouts: [Vec<_>; 3] = [
            vec![window(0, 50_000)],
            (0..4_096).map(|i| window(0, 45_000 + i)).collect(),
            (0..4_096).map(|i| window(5 * i, 25_000 + 5 * i)).collect(),
        ];
        for windows in &layouts {
            for orders in [&[][..], &[1], &Vec::from_iter(1..=MAX_GPU_ORDER)] {
                let whole = Segment { values, kernel: Kernel::monomial(16), windows, orders };
                let segment = whole.split().next().unwrap();
                let mut routes = Routes::new(Variant::of(&segment));
                let route = routes.of(&segment);
                let words = routes.values.len() + routes.indices.len();
                assert!(words <= Routes::most_words(&segment));
                assert!(route.leg_count > 1);
                assert!(routes.leg_work.iter().all(|&work| work <= MOST_WORK / 16));

                routes.of(&Segment { kernel: Kernel::polynomial(1.0, 16), ..segment });
                assert_eq!(routes.values.len() + routes.indices.len(), words, "a route is shared");
            }
        }
    }
}
