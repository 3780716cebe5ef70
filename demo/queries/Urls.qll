/** Provides predicates for Flask's URL patterns. */

/** Gets the name of a variable in `url`, such as `id` in `/orders/<int:id>`. */
bindingset[url]
string getAVariable(string url) { result = url.splitAt("/").regexpCapture("<(\\w+:)?(\\w+)>", 2) }
