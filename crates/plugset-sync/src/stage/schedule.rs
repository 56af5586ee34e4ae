//! The order in which plugins are staged, and the number of threads.

/// What staging one plugin is expected to cost. The greater is started first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cost {
    /// It is in the cache, so at most its files are read again. This is the size of its download.
    Reads(u64),
    /// It may wait for a server or for a hook.
    Waits,
}

#[derive(Debug, PartialEq)]
pub(super) struct Schedule {
    /// The indexes of the plugins. Large ones come before small ones, so that the threads end together.
    pub order: Vec<usize>,
    /// One for each plugin that may wait, and one for each core. More would only get in each other's way.
    pub threads: usize,
}

impl Schedule {
    pub(super) fn new(costs: &[Cost], cores: usize, most_threads: usize) -> Self {
        let mut order: Vec<usize> = (0..costs.len()).collect();
        order.sort_by_key(|at| std::cmp::Reverse(costs[*at]));
        let waiting = costs.iter().filter(|cost| **cost == Cost::Waits).count();
        Self {
            order,
            threads: (waiting + cores).min(most_threads),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Cost::{Reads, Waits};
    use super::*;

    #[test]
    fn what_waits_starts_first_in_the_order_of_the_plan_and_then_the_largest() {
        let schedule = Schedule::new(&[Reads(1), Waits, Reads(9), Waits, Reads(5)], 2, 20);
        assert_eq!(schedule.order, [1, 3, 2, 4, 0]);
    }

    #[test]
    fn only_waiting_gets_more_threads_than_there_are_cores() {
        let threads = |costs: &[Cost], most| Schedule::new(costs, 2, most).threads;
        assert_eq!(threads(&[Reads(1); 30], 20), 2);
        assert_eq!(threads(&[Reads(1), Reads(1), Reads(1), Waits], 20), 3);
        assert_eq!(threads(&[Waits; 30], 20), 20);
        assert_eq!(threads(&[Reads(1); 30], 1), 1);
    }
}
