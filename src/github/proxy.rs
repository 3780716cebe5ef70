//! Choosing a proxy from the environment, by the rules that `curl` and `gh` share.
//!
//! ureq's own rules differ: it prefers `ALL_PROXY`, matches no subdomains in `NO_PROXY`, and
//! connects directly when it cannot use the proxy that it is given.

use ureq::{Proxy, ProxyProtocol};
use url::Url;

use super::GitHubError;

pub(super) fn proxy_for(url: &Url) -> Result<Option<Proxy>, GitHubError> {
    let host = url.host_str().unwrap_or_default();
    let is_excluded =
        first_set(&["NO_PROXY", "no_proxy"]).is_some_and(|(_, list)| excludes(&list, host));
    // Plain HTTP is for loopback only, and would show the token to the proxy.
    if url.scheme() != "https" || is_excluded {
        return Ok(None);
    }
    let names = ["HTTPS_PROXY", "https_proxy", "ALL_PROXY", "all_proxy"];
    let Some((name, address)) = first_set(&names) else {
        return Ok(None);
    };
    match Proxy::new(address.trim()) {
        Ok(proxy) if matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https) => {
            Ok(Some(proxy))
        }
        // The address is left out, since it may hold a password.
        _ => Err(GitHubError::input(format!(
            "{name} does not name an HTTP proxy; set HTTPS_PROXY to http://HOST:PORT, or add {host} to NO_PROXY"
        ))),
    }
}

fn first_set(names: &[&'static str]) -> Option<(&'static str, String)> {
    let value = |name| std::env::var(name).ok().filter(|text| !text.is_empty());
    names.iter().find_map(|&name| Some((name, value(name)?)))
}

/// Whether a `NO_PROXY` list has `host`, or a domain above it.
fn excludes(list: &str, host: &str) -> bool {
    let host = host.trim_matches(['[', ']']);
    list.to_ascii_lowercase().split([',', ' ']).any(|entry| {
        let domain = entry.trim_start_matches(['*', '.']);
        let rest = host.strip_suffix(domain).filter(|_| !domain.is_empty());
        entry == "*" || rest.is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    })
}

#[test]
fn a_domain_excludes_its_subdomains_only() {
    for list in ["corp.invalid", ".corp.invalid", "a, *.CORP.invalid", "*"] {
        assert!(excludes(list, "hub.corp.invalid"), "{list}");
    }
    for list in ["orp.invalid", "a,,b", "api.hub.corp.invalid"] {
        assert!(!excludes(list, "hub.corp.invalid"), "{list}");
    }
}
