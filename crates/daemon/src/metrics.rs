//! The counters and gauges behind `/metrics`.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard};

use prometheus_client::registry::{Metric, Registry};

/// A count that only grows: `inc`, `inc_by` and `get`. Clones share it.
pub type Counter = prometheus_client::metrics::counter::Counter;
/// A present value: `set` and `get`. Clones share it.
pub type Gauge = prometheus_client::metrics::gauge::Gauge<f64, AtomicU64>;

/// Brings a counter up to a total that is kept elsewhere.
pub fn catch_up(counter: &Counter, total: u64) {
    counter.inc_by(total.saturating_sub(counter.get()));
}

/// A daemon's metrics. Names get the prefix `cliffless_`, and counters the suffix `_total`.
#[derive(Clone)]
pub struct Metrics(Arc<Mutex<MetricSet>>);

struct MetricSet {
    registry: Registry,
    updates: Vec<Box<dyn Fn() + Send>>,
}

impl Default for Metrics {
    fn default() -> Self {
        let registry = Registry::with_prefix("cliffless");
        Self(Arc::new(Mutex::new(MetricSet { registry, updates: Vec::new() })))
    }
}

impl Metrics {
    /// Registers a counter. `help` has no full stop.
    pub fn counter(&self, name: &str, help: &str) -> Counter {
        self.register(name, help)
    }

    /// Registers a gauge. `help` has no full stop.
    pub fn gauge(&self, name: &str, help: &str) -> Gauge {
        self.register(name, help)
    }

    fn register<M: Metric + Clone + Default>(&self, name: &str, help: &str) -> M {
        let metric = M::default();
        self.inner().registry.register(name, help, metric.clone());
        metric
    }

    /// Runs `update` whenever the metrics are read, to copy in figures that are kept elsewhere.
    pub fn before_scrape(&self, update: impl Fn() + Send + 'static) {
        self.inner().updates.push(Box::new(update));
    }

    /// Every metric, in the OpenMetrics text format.
    pub fn render(&self) -> String {
        let (inner, mut text) = (self.inner(), String::new());
        inner.updates.iter().for_each(|update| update());
        prometheus_client::encoding::text::encode(&mut text, &inner.registry)
            .expect("a string takes any text");
        text
    }

    fn inner(&self) -> MutexGuard<'_, MetricSet> {
        self.0.lock().expect("the registry does not panic")
    }
}
