name: demo/shop-queries
version: 0.1.0
dbscheme: shop.dbscheme
warnOnImplicitThis: true
