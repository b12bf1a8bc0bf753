//! Prometheus metrics. Every label comes from a fixed set, so none can hold a secret or an address.

use std::time::Duration;

use keyfold_protocol::wire::ErrorCode;
use prometheus_client::{
    encoding::text::encode,
    metrics::{counter::Counter, family::Family, gauge::Gauge, histogram::Histogram},
    registry::Registry,
};

use crate::queue::Channel;

/// What became of an invitation.
#[derive(Clone, Copy)]
pub enum Outcome {
    /// It was made.
    Created,
    /// Someone joined by it.
    Accepted,
    /// Someone asked to be admitted by it.
    Requested,
    /// A request was granted.
    Approved,
    /// A request was turned down.
    Declined,
    /// It was withdrawn.
    Revoked,
    /// The sweep found its time passed.
    Expired,
}

const OUTCOMES: [&str; 7] =
    ["created", "accepted", "requested", "approved", "declined", "revoked", "expired"];
const SECONDS: [f64; 10] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0];

type Labels<const N: usize> = [(&'static str, String); N];

/// This process's counters.
pub struct Metrics {
    registry: Registry,
    requests: Family<Labels<3>, Counter>,
    durations: Family<Labels<1>, Histogram>,
    refusals: Family<Labels<1>, Counter>,
    invitations: [Counter; OUTCOMES.len()],
    /// These two by channel.
    deliveries: [Family<Labels<1>, Counter>; 2],
    waiting: [Gauge; 2],
}

impl Default for Metrics {
    fn default() -> Self {
        let mut registry = Registry::with_prefix("keyfold");
        let invitations = Family::<Labels<1>, Counter>::default();
        registry.register("invitations", "Invitations, by what became of them", invitations.clone());
        let mut metrics = Self {
            registry,
            requests: Family::default(),
            durations: Family::new_with_constructor(|| Histogram::new(SECONDS)),
            refusals: Family::default(),
            invitations: OUTCOMES.map(|name| invitations.get_or_create(&[("outcome", name.into())]).clone()),
            deliveries: Default::default(),
            waiting: Default::default(),
        };
        let registry = &mut metrics.registry;
        registry.register("requests", "Requests answered", metrics.requests.clone());
        registry.register("request_seconds", "Time to the start of the answer", metrics.durations.clone());
        registry.register("refusals", "Error answers, by code", metrics.refusals.clone());
        registry.register("mail", "Tries to deliver a mail, by result", metrics.deliveries[0].clone());
        registry.register("mail_waiting", "Mails in the shared queue", metrics.waiting[0].clone());
        registry.register("webhooks", "Tries to deliver an event, by result", metrics.deliveries[1].clone());
        registry.register("webhooks_waiting", "Events in the shared queue", metrics.waiting[1].clone());
        metrics
    }
}

impl Metrics {
    /// Counts invitations that came to an outcome.
    pub fn invitation(&self, outcome: Outcome, count: u64) {
        self.invitations[outcome as usize].inc_by(count);
    }

    /// Counts an answered request under its route's template.
    pub fn request(&self, method: &str, route: &str, status: &str, took: Duration) {
        let labels = [("method", method.into()), ("route", route.into()), ("status", status.into())];
        self.requests.get_or_create(&labels).inc();
        let [_, route, _] = labels;
        self.durations.get_or_create(&[route]).observe(took.as_secs_f64());
    }

    /// Counts an error answer, and returns the code's name.
    pub fn refusal(&self, code: ErrorCode) -> String {
        let name = serde_json::to_string(&code).unwrap_or_default().replace('"', "");
        self.refusals.get_or_create(&[("code", name.clone())]).inc();
        name
    }

    /// Counts one try at delivering a mail or an event.
    pub fn delivery(&self, channel: Channel, result: &'static str) {
        self.deliveries[channel as usize].get_or_create(&[("result", result.into())]).inc();
    }

    /// The OpenMetrics text. The queue's length on each channel is left as it was when the database cannot tell it.
    pub fn render(&self, waiting: Option<[i64; 2]>) -> Result<String, std::fmt::Error> {
        for (gauge, count) in self.waiting.iter().zip(waiting.into_iter().flatten()) {
            gauge.set(count);
        }
        let mut text = String::new();
        encode(&mut text, &self.registry)?;
        Ok(text)
    }
}
