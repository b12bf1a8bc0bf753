//! Cuts off a request body that comes too slowly, and notes a large one that is left unread.

use std::{
    io,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    task::{Context, Poll, ready},
    time::Duration,
};

use axum::body::{Body, Bytes};
use http_body::{Body as _, Frame, SizeHint};
use hyper::body::Incoming;
use tokio::time::{Instant, Sleep, sleep_until};

use crate::limits::SMALL_BODY_BYTES;

/// After the first patience, a body must keep up this many bytes a second.
const MIN_RATE: f64 = 4096.0;

/// Whether some of a large body has not been read.
pub struct Remainder(Option<Arc<AtomicBool>>);

impl Remainder {
    pub fn exists(&self) -> bool {
        self.0.as_ref().is_some_and(|left| left.load(Ordering::Relaxed))
    }
}

/// Puts a body under watch.
pub fn watch(body: Incoming, patience: Duration) -> (Body, Remainder) {
    if body.is_end_stream() {
        return (Body::empty(), Remainder(None));
    }
    let is_large = body.size_hint().upper().is_none_or(|size| size > SMALL_BODY_BYTES as u64);
    let left = is_large.then(|| Arc::new(AtomicBool::new(true)));
    (Body::new(Watched { body, patience, deadline: None, timer: None, left: left.clone() }), Remainder(left))
}

struct Watched {
    body: Incoming,
    patience: Duration,
    /// Runs from the first read, since the time before that is the server's own.
    deadline: Option<Instant>,
    timer: Option<Pin<Box<Sleep>>>,
    left: Option<Arc<AtomicBool>>,
}

impl http_body::Body for Watched {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let latest = Instant::now() + self.patience;
        let deadline = *self.deadline.get_or_insert(latest);
        let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(cx) else {
            ready!(self.timer.get_or_insert_with(|| Box::pin(sleep_until(deadline))).as_mut().poll(cx));
            return Poll::Ready(Some(Err(io::ErrorKind::TimedOut.into())));
        };
        if let Some(Ok(frame)) = &frame {
            let earned = Duration::from_secs_f64(frame.data_ref().map_or(0, Bytes::len) as f64 / MIN_RATE);
            self.deadline = Some(latest.min(deadline + earned));
            self.timer = None;
        }
        if let Some(left) = &self.left {
            left.store(frame.is_some() && !self.body.is_end_stream(), Ordering::Relaxed);
        }
        Poll::Ready(frame.map(|frame| frame.map_err(io::Error::other)))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
