---
sourceLocationPrefix: /shop
unicodeNewlines: false
columnKind: utf8
primaryLanguage: shop
finalised: true
