//! Paths in stored JSON, for `#[serde(with = "stored_path")]`.
//!
//! JSON strings are Unicode, and a path on Unix need not be. Such a path is stored percent-encoded
//! after a NUL, which no real path holds. Any other path is stored as it is.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub fn serialize<T: WithPaths, S: Serializer>(value: &T, out: S) -> Result<S::Ok, S::Error> {
    value.encode().serialize(out)
}

pub fn deserialize<'de, T: WithPaths, D: Deserializer<'de>>(input: D) -> Result<T, D::Error> {
    T::Stored::deserialize(input).map(T::decode)
}

/// A path, or a collection of them.
pub trait WithPaths {
    type Stored: Serialize + DeserializeOwned;

    fn encode(&self) -> Self::Stored;
    fn decode(stored: Self::Stored) -> Self;
}

impl WithPaths for PathBuf {
    type Stored = String;

    fn encode(&self) -> String {
        if cfg!(unix) && self.to_str().is_none() {
            let bytes = self.as_os_str().as_encoded_bytes();
            let escaped = const { &percent_encoding::CONTROLS.add(b'%') };
            return format!("\0{}", percent_encoding::percent_encode(bytes, escaped));
        }
        self.to_string_lossy().into_owned()
    }

    fn decode(stored: String) -> PathBuf {
        #[cfg(unix)]
        if let Some(encoded) = stored.strip_prefix('\0') {
            use std::os::unix::ffi::OsStringExt;
            let bytes = percent_encoding::percent_decode_str(encoded).collect();
            return std::ffi::OsString::from_vec(bytes).into();
        }
        stored.into()
    }
}

impl WithPaths for Option<PathBuf> {
    type Stored = Option<String>;

    fn encode(&self) -> Self::Stored {
        self.as_ref().map(PathBuf::encode)
    }

    fn decode(stored: Self::Stored) -> Self {
        stored.map(PathBuf::decode)
    }
}

impl WithPaths for Vec<PathBuf> {
    type Stored = Vec<String>;

    fn encode(&self) -> Self::Stored {
        self.iter().map(PathBuf::encode).collect()
    }

    fn decode(stored: Self::Stored) -> Self {
        stored.into_iter().map(PathBuf::decode).collect()
    }
}

impl WithPaths for BTreeMap<String, PathBuf> {
    type Stored = BTreeMap<String, String>;

    fn encode(&self) -> Self::Stored {
        BTreeMap::from_iter(self.iter().map(|(key, path)| (key.clone(), path.encode())))
    }

    fn decode(stored: Self::Stored) -> Self {
        BTreeMap::from_iter((stored.into_iter()).map(|(key, path)| (key, PathBuf::decode(path))))
    }
}

impl<V: Clone + Serialize + DeserializeOwned> WithPaths for BTreeMap<PathBuf, V> {
    type Stored = BTreeMap<String, V>;

    fn encode(&self) -> Self::Stored {
        BTreeMap::from_iter((self.iter()).map(|(path, value)| (path.encode(), value.clone())))
    }

    fn decode(stored: Self::Stored) -> Self {
        let entries = stored.into_iter();
        BTreeMap::from_iter(entries.map(|(path, value)| (PathBuf::decode(path), value)))
    }
}
