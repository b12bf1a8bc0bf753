//! Takes connections, and cuts off those that are too many, idle or not reading.

use std::{
    io::{self, IoSlice},
    net::IpAddr,
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use axum::{
    Router,
    http::{HeaderValue, Request, header},
};
use futures_util::TryFutureExt;
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::{
    io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf},
    net::{TcpListener, TcpStream},
    sync::Semaphore,
    time::{Sleep, sleep, timeout},
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};
use tower::ServiceExt;

use super::{Peer, head_timer::HeadTimer, slow_bodies};

/// Bounds the request line and headers, and so the memory of an open connection.
const BUFFER: usize = 16 * 1024;

const BUSY: &str = "HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/problem+json\r\n\
    retry-after: 1\r\nconnection: close\r\n\r\n{\"status\":503,\"title\":\"Service Unavailable\",\
    \"code\":\"unavailable\",\"detail\":\"The server is at its limit of open connections (max-connections). \
    Try again shortly.\"}";

/// What is served on one listener.
pub struct Site {
    /// Answers its requests.
    pub router: Router,
    /// Taken off paths that have it, so that a proxy may pass it on or not.
    pub prefix: String,
    /// Further ones are refused.
    pub max_connections: u32,
    /// How long a client may stall.
    pub patience: Duration,
    /// Between two requests.
    pub idle: Duration,
    /// Ends it.
    pub shutdown: CancellationToken,
}

/// Serves until shutdown. The connections then finish their requests under `tasks`.
pub async fn accept(listener: TcpListener, site: Site, tasks: TaskTracker) {
    let places = Arc::new(Semaphore::new(site.max_connections as usize));
    let site = Arc::new(site);
    while let Some(accepted) = site.shutdown.run_until_cancelled(listener.accept()).await {
        let (stream, peer) = match accepted {
            Ok(accepted) => accepted,
            Err(error) => {
                // Most likely out of file descriptors, which only time cures.
                tracing::warn!(%error, "a connection could not be accepted");
                sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let Ok(place) = places.clone().try_acquire_owned() else {
            tasks.spawn(turn_away(stream));
            continue;
        };
        let site = site.clone();
        tasks.spawn(async move {
            converse(stream, peer.ip(), &site).await;
            drop(place);
        });
    }
}

async fn turn_away(mut stream: TcpStream) {
    if stream.write_all(BUSY.as_bytes()).await.is_ok() {
        linger(stream, Duration::from_millis(100)).await;
    }
}

async fn converse(mut stream: TcpStream, peer: IpAddr, site: &Site) {
    stream.set_nodelay(true).ok();
    let service = service_fn(|request: Request<Incoming>| {
        let (head, body) = request.into_parts();
        let (body, remainder) = slow_bodies::watch(body, site.patience);
        let mut request = Request::from_parts(head, body);
        if let Some(rest) = without_prefix(request.uri().path_and_query(), &site.prefix) {
            *request.uri_mut() = rest;
        }
        request.extensions_mut().insert(Peer(peer.to_canonical()));
        site.router.clone().oneshot(request).map_ok(move |mut response| {
            // hyper would hang up without a word, perhaps just as the client sends its next request.
            if remainder.exists() {
                response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
            }
            response
        })
    });
    let ended_well = {
        let timer = HeadTimer::new(site.patience, site.idle);
        let watched =
            Watched { stream: &mut stream, timer: timer.clone(), patience: site.patience, stalled: None };
        let mut connection = pin!(
            http1::Builder::new()
                .timer(timer)
                .header_read_timeout(site.patience)
                .max_buf_size(BUFFER)
                .serve_connection(TokioIo::new(watched), service)
        );
        let outcome = match site.shutdown.run_until_cancelled(connection.as_mut()).await {
            Some(outcome) => outcome,
            None => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        };
        outcome.err().is_none_or(|error| error.is_parse())
    };
    if ended_well {
        site.shutdown.run_until_cancelled(linger(stream, Duration::from_secs(2))).await;
    }
}

/// Closing with input unread resets the connection, and the client would never see why it was refused.
async fn linger(mut stream: TcpStream, limit: Duration) {
    stream.shutdown().await.ok();
    timeout(limit, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await.ok();
}

fn without_prefix(target: Option<&axum::http::uri::PathAndQuery>, prefix: &str) -> Option<axum::http::Uri> {
    let target = target?.as_str();
    if prefix.is_empty() || target.starts_with("/api/v1/") {
        return None;
    }
    match target.strip_prefix(prefix)? {
        rest if rest.starts_with('/') => rest.parse().ok(),
        rest if rest.is_empty() || rest.starts_with('?') => format!("/{rest}").parse().ok(),
        _ => None,
    }
}

/// A stream whose writes fail once the other side has read nothing for too long.
struct Watched<'a> {
    stream: &'a mut TcpStream,
    timer: HeadTimer,
    patience: Duration,
    stalled: Option<Pin<Box<Sleep>>>,
}

impl AsyncRead for Watched<'_> {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context, into: &mut ReadBuf) -> Poll<io::Result<()>> {
        let read = Pin::new(&mut *self.stream).poll_read(cx, into);
        if read.is_ready() {
            self.timer.bytes_arrived();
        }
        read
    }
}

impl AsyncWrite for Watched<'_> {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        parts: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut *self.stream).poll_write_vectored(cx, parts);
        if written.is_ready() {
            self.stalled = None;
            return written;
        }
        let patience = self.patience;
        let stalled = self.stalled.get_or_insert_with(|| Box::pin(sleep(patience)));
        stalled.as_mut().poll(cx).map(|()| Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_shutdown(cx)
    }
}

#[cfg(test)]
mod tests {
    use super::without_prefix;

    #[test]
    fn the_prefix_goes_only_as_a_whole_segment() {
        let stripped = |target: &str, prefix| {
            without_prefix(Some(&target.parse().unwrap()), prefix).map(|rest| rest.to_string())
        };
        assert_eq!(stripped("/keys/api/v1/me?a=b", "/keys").unwrap(), "/api/v1/me?a=b");
        assert_eq!(stripped("/keys", "/keys").unwrap(), "/");
        assert_eq!(stripped("/keystone", "/keys"), None);
        assert_eq!(stripped("/api/v1/me", "/api"), None);
    }
}
