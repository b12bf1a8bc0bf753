//! How long a connection may wait for a request's line and headers.
//!
//! hyper has one time-out for that, which also runs while a connection idles between requests. A load balancer
//! keeps idle connections for a minute, and answers 502 if the server closes one just as it is reused. So this
//! timer allows a long rest after an answer, and the short time only once the next request has begun.

use std::{
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::{Context, Poll},
    time::{Duration, Instant},
};

use hyper::rt::{Sleep, Timer};
use tokio::time;

/// One connection's timer.
#[derive(Clone)]
pub struct HeadTimer {
    patience: Duration,
    idle: Duration,
    /// Bytes have come since the last wait began.
    heard: Arc<AtomicBool>,
    /// No wait has begun yet. A new connection gets no long rest.
    first: Arc<AtomicBool>,
}

struct Deadline {
    sleep: Pin<Box<time::Sleep>>,
    /// Present while the connection rests.
    resting: Option<HeadTimer>,
}

impl HeadTimer {
    pub fn new(patience: Duration, idle: Duration) -> Self {
        Self { patience, idle, heard: Arc::default(), first: Arc::new(true.into()) }
    }

    pub fn bytes_arrived(&self) {
        self.heard.store(true, Relaxed);
    }
}

impl Timer for HeadTimer {
    fn sleep(&self, _: Duration) -> Pin<Box<dyn Sleep>> {
        self.heard.store(false, Relaxed);
        let resting = (!self.first.swap(false, Relaxed)).then(|| self.clone());
        let sleep = Box::pin(time::sleep(if resting.is_some() { self.idle } else { self.patience }));
        Box::pin(Deadline { sleep, resting })
    }

    fn sleep_until(&self, _: Instant) -> Pin<Box<dyn Sleep>> {
        self.sleep(Duration::ZERO)
    }
}

impl Future for Deadline {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<()> {
        if let Some(timer) = self.resting.take_if(|timer| timer.heard.load(Relaxed)) {
            self.sleep.as_mut().reset(time::Instant::now() + timer.patience);
        }
        self.sleep.as_mut().poll(cx)
    }
}

impl Sleep for Deadline {}
