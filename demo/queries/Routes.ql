/**
 * @name Routes
 * @description Lists the URLs that the shop answers.
 * @kind table
 * @id demo/routes
 */

import Web
import Urls

from Route route, string url
where url = route.getUrl()
select url, route.getMethodName().toUpperCase() as method, route.getHandler() as handler,
  concat(getAVariable(url), ", ") as variables
