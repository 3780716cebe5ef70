import Urls

from string url
where url = ["/orders", "/orders/<int:order_id>/address", "/files/<owner>/<path:name>"]
select url, getAVariable(url)
