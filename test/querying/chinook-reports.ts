import {
  avg,
  contains,
  count,
  countDistinct,
  expr,
  gt,
  gte,
  has,
  hasNone,
  ignoreCase,
  lt,
  max,
  min,
  or,
  subset,
  sum,
} from 'storm-orm';

/**
 * What a shop asks of Chinook, in Storm and in SQL. The SQL's columns are the answer's values in order,
 * and a nested list gives a row for each of its items, as a join does.
 */
export const REPORTS = [
  {
    name: 'the ten best customers',
    storm: ({ Invoice }) =>
      Invoice.select(
        { customer: { customerId: true, lastName: true }, invoices: count(), spent: sum('total') },
        { order: 'spent desc, customer.customerId', limit: 10 },
      ),
    sql: `select c.CustomerId, c.LastName, count(*), round(sum(i.Total), 2) as spent
      from Invoice i join Customer c on c.CustomerId = i.CustomerId
      group by c.CustomerId, c.LastName order by spent desc, c.CustomerId limit 10`,
  },
  {
    name: 'sales of one year by month and country',
    storm: ({ Invoice }) =>
      Invoice.select(
        { month: expr<number>`month(invoiceDate)`, billingCountry: true, revenue: sum('total') },
        { where: expr`year(invoiceDate) = ${2024}`, order: 'month, revenue desc, billingCountry' },
      ),
    sql: `select month(InvoiceDate) as m, BillingCountry, round(sum(Total), 2) as revenue
      from Invoice where InvoiceDate >= '2024-01-01' and InvoiceDate < '2025-01-01'
      group by m, BillingCountry order by m, revenue desc, BillingCountry`,
  },
  {
    name: 'the three best-selling tracks of each genre',
    storm: ({ Genre }) =>
      Genre.select({
        name: true,
        best: subset(
          'tracks',
          { invoiceLines: has(), order: expr`sum(invoiceLines.quantity) desc`, limit: 3 },
          { name: true, sold: expr<number>`sum(invoiceLines.quantity)` },
        ),
      }),
    sql: `select g.Name as genre, r.Name, r.sold from Genre g left join (
        select t.GenreId, t.Name, sum(l.Quantity) as sold,
          row_number() over (partition by t.GenreId order by sum(l.Quantity) desc, t.TrackId) as place
        from Track t join InvoiceLine l on l.TrackId = t.TrackId group by t.TrackId, t.GenreId, t.Name
      ) r on r.GenreId = g.GenreId and r.place <= 3 order by g.GenreId, r.place`,
  },
  {
    name: 'artists who have albums and no sales',
    storm: ({ Artist }) =>
      Artist.pluck('name', {
        numberOfAlbums: gt(0),
        albums: hasNone({ tracks: has({ invoiceLines: has() }) }),
      }),
    sql: `select Name from Artist where ArtistId in (select ArtistId from Album) and ArtistId not in (
        select a.ArtistId from Album a join Track t on t.AlbumId = a.AlbumId join InvoiceLine l on l.TrackId = t.TrackId
      ) order by ArtistId`,
  },
  {
    name: 'revenue and commission for each support rep',
    storm: ({ Employee }) =>
      Employee.select(
        {
          lastName: true,
          numberOfCustomers: true,
          revenue: expr<string>`sum(customers.invoices.total)`,
          commission: expr<string>`round(sum(customers.invoices.total) * ${'0.035'}, 2)`,
        },
        { customers: has(), order: expr`sum(customers.invoices.total) desc` },
      ),
    sql: `select e.LastName, count(distinct c.CustomerId), round(sum(i.Total), 2) as revenue, round(sum(i.Total) * 0.035, 2)
      from Employee e join Customer c on c.SupportRepId = e.EmployeeId join Invoice i on i.CustomerId = c.CustomerId
      group by e.EmployeeId, e.LastName order by revenue desc`,
  },
  {
    name: 'the first and last purchase of customers who have lapsed',
    storm: ({ Invoice }) =>
      Invoice.select(
        { customer: { email: true }, first: min('invoiceDate'), last: max('invoiceDate') },
        { order: 'last, first' },
        { having: { last: lt(new Date('2025-01-01T00:00Z')) } },
      ),
    sql: `select c.Email, min(i.InvoiceDate) as earliest, max(i.InvoiceDate) as latest
      from Invoice i join Customer c on c.CustomerId = i.CustomerId
      group by c.Email having max(i.InvoiceDate) < '2025-01-01' order by latest, earliest`,
  },
  {
    name: 'the average invoice in countries that have more than ten',
    storm: ({ Invoice }) =>
      Invoice.select(
        { billingCountry: true, invoices: count(), average: avg('total'), largest: max('total') },
        { order: 'average desc' },
        { having: { invoices: gt(10) } },
      ),
    sql: `select BillingCountry, count(*), avg(Total) as average, max(Total)
      from Invoice group by BillingCountry having count(*) > 10 order by average desc`,
  },
  {
    name: 'the second page of tracks that never sold, by artist',
    storm: async ({ Track }) => {
      const criteria = { invoiceLines: hasNone(), order: 'album.artist.name, milliseconds desc' };
      const { next } = await Track.paginate(criteria, { size: 50 });
      const { items } = await Track.paginate(criteria, { size: 50, after: next });
      return items.map((track) => track.name);
    },
    sql: `select t.Name from Track t
      join Album a on a.AlbumId = t.AlbumId join Artist r on r.ArtistId = a.ArtistId
      where t.TrackId not in (select TrackId from InvoiceLine)
      order by r.Name, t.Milliseconds desc, t.TrackId limit 50 offset 50`,
  },
  {
    name: 'playlists by length',
    storm: ({ Playlist }) =>
      Playlist.select(
        {
          name: true,
          numberOfTracks: true,
          hours: expr<number>`round(sum(tracks.milliseconds) / 3600000, 1)`,
        },
        { order: expr`sum(tracks.milliseconds) desc` },
      ),
    sql: `select p.Name, count(t.TrackId), round(coalesce(sum(t.Milliseconds), 0) / 3600000.0, 1)
      from Playlist p left join PlaylistTrack x on x.PlaylistId = p.PlaylistId left join Track t on t.TrackId = x.TrackId
      group by p.PlaylistId, p.Name order by coalesce(sum(t.Milliseconds), 0) desc, p.PlaylistId`,
  },
  {
    name: 'distinct customers and countries for each genre',
    storm: ({ InvoiceLine }) =>
      InvoiceLine.select(
        {
          genre: expr<string>`track.genre.name`,
          customers: countDistinct('invoice.customerId'),
          countries: countDistinct('invoice.customer.country'),
        },
        { order: 'customers desc, genre' },
      ),
    sql: `select g.Name, count(distinct c.CustomerId) as customers, count(distinct c.Country)
      from InvoiceLine l join Track t on t.TrackId = l.TrackId join Genre g on g.GenreId = t.GenreId
      join Invoice i on i.InvoiceId = l.InvoiceId join Customer c on c.CustomerId = i.CustomerId
      group by g.Name order by customers desc, g.Name`,
  },
  {
    name: 'the share of sales of each media type',
    storm: ({ InvoiceLine }) =>
      InvoiceLine.select(
        {
          track: { mediaType: { name: true } },
          percent: expr<string>`round(100 * sum(unitPrice * quantity) / sum(all.unitPrice * all.quantity), 2)`,
        },
        { order: 'percent desc' },
      ),
    sql: `select m.Name, round(100 * sum(l.UnitPrice * l.Quantity) / (select sum(Total) from Invoice), 2) as share
      from InvoiceLine l join Track t on t.TrackId = l.TrackId join MediaType m on m.MediaTypeId = t.MediaTypeId
      group by m.Name order by share desc`,
  },
  {
    name: 'employees with their managers and the size of their teams',
    storm: ({ Employee }) =>
      Employee.select(
        {
          name: expr<string>`firstName || ' ' || lastName`,
          reportsTo: { lastName: true },
          numberOfReportsToEmployees: true,
        },
        { order: 'reportsTo.lastName nulls first, hireDate' },
      ),
    sql: `select concat(e.FirstName, ' ', e.LastName), m.LastName,
        (select count(*) from Employee r where r.ReportsTo = e.EmployeeId)
      from Employee e left join Employee m on m.EmployeeId = e.ReportsTo
      order by coalesce(m.LastName, ''), e.HireDate, e.EmployeeId`,
  },
  {
    name: 'a search of tracks, albums and artists in any letter case',
    storm: ({ Track }) => {
      const matches = ignoreCase(contains('CORAÇÃO'));
      return Track.select(
        { name: true, album: { title: true, artist: { name: true } } },
        {
          where: or(
            { name: matches },
            { album: has(or({ title: matches }, { artist: has({ name: matches }) })) },
          ),
          order: { album: { title: 'asc' } },
        },
      );
    },
    sql: `select t.Name, a.Title, r.Name as artist
      from Track t join Album a on a.AlbumId = t.AlbumId join Artist r on r.ArtistId = a.ArtistId
      where lower(concat(t.Name, '/', a.Title, '/', r.Name)) like '%coração%' order by a.Title, t.TrackId`,
  },
  {
    name: 'growth from year to year in each country',
    storm: ({ Invoice }) => {
      const salesOf = (year) => expr<string>`sum(total where year(invoiceDate) = ${year})`;
      const [before, after] = [salesOf(2024), salesOf(2025)];
      return Invoice.select(
        {
          billingCountry: true,
          before,
          after,
          growth: expr<string>`round(100 * (${after} - ${before}) / ${before}, 1)`,
        },
        { order: 'growth desc nulls last, billingCountry' },
      );
    },
    sql: `select * from (
        select BillingCountry, a, b, round(100 * (b - a) / nullif(a, 0), 1) as growth from (
          select BillingCountry,
            sum(case when year(InvoiceDate) = 2024 then Total else 0 end) as a,
            sum(case when year(InvoiceDate) = 2025 then Total else 0 end) as b
          from Invoice group by BillingCountry
        ) years
      ) grown order by growth is null, growth desc, BillingCountry`,
  },
  {
    name: 'the catalogue and its sales by length of track',
    storm: ({ Track }) =>
      Track.select(
        {
          length: expr<string>`case when milliseconds < 180000 then 'short' when milliseconds < 360000 then 'medium' else 'long' end`,
          tracks: count(),
          sold: sum('invoiceLines.quantity'),
          listings: count('playlistTracks'),
        },
        { order: 'tracks desc' },
      ),
    sql: `select band, count(*) as tracks, sum(sold) as sold, sum(listings) as listings from (
        select case when Milliseconds < 180000 then 'short' when Milliseconds < 360000 then 'medium' else 'long' end as band,
          (select sum(Quantity) from InvoiceLine l where l.TrackId = t.TrackId) as sold,
          (select count(*) from PlaylistTrack x where x.TrackId = t.TrackId) as listings
        from Track t
      ) banded group by band order by tracks desc`,
  },
  {
    name: 'the latest invoice of each business customer, with its lines',
    storm: ({ Customer }) =>
      Customer.select(
        {
          company: true,
          latest: subset(
            'invoices',
            { order: 'invoiceDate desc', limit: 1 },
            { invoiceDate: true, total: true, invoiceLines: { track: { name: true }, unitPrice: true } },
          ),
        },
        { where: 'company is not null' },
      ),
    sql: `select c.Company, i.InvoiceDate, i.Total, t.Name, l.UnitPrice
      from Customer c join Invoice i on i.CustomerId = c.CustomerId
      join InvoiceLine l on l.InvoiceId = i.InvoiceId join Track t on t.TrackId = l.TrackId
      where c.Company is not null and i.InvoiceDate = (select max(InvoiceDate) from Invoice o where o.CustomerId = c.CustomerId)
      order by c.CustomerId, l.InvoiceLineId`,
  },
  {
    name: 'a mailing list of those who bought jazz and never blues',
    storm: ({ Customer }) => {
      const of = (genre) => ({
        invoiceLines: has({ track: has({ genre: has({ name: ignoreCase(genre) }) }) }),
      });
      return Customer.pluck('email', {
        invoices: has(of('jazz')),
        where: { invoices: hasNone(of('blues')) },
      });
    },
    sql: `with bought as (
        select i.CustomerId, g.Name from Invoice i join InvoiceLine l on l.InvoiceId = i.InvoiceId
        join Track t on t.TrackId = l.TrackId join Genre g on g.GenreId = t.GenreId
      )
      select Email from Customer
      where CustomerId in (select CustomerId from bought where Name = 'Jazz')
        and CustomerId not in (select CustomerId from bought where Name = 'Blues')
      order by CustomerId`,
  },
  {
    name: 'invoices of more than three times what their customer usually spends',
    storm: ({ Invoice }) =>
      Invoice.select(
        {
          invoiceId: true,
          day: expr<string>`date(invoiceDate)`,
          total: true,
          usual: expr<string>`round(avg(customer.invoices.total where invoiceId <> Invoice.invoiceId), 3)`,
        },
        {
          where: expr`total > 3 * avg(customer.invoices.total where invoiceId <> Invoice.invoiceId)`,
          order: 'total desc, customer.lastName',
          limit: 10,
        },
      ),
    sql: `select i.InvoiceId, concat(date(i.InvoiceDate), ''), i.Total, round(avg(o.Total), 3)
      from Invoice i join Invoice o on o.CustomerId = i.CustomerId and o.InvoiceId <> i.InvoiceId
      join Customer c on c.CustomerId = i.CustomerId
      group by i.InvoiceId, i.InvoiceDate, i.Total, c.LastName having i.Total > 3 * avg(o.Total)
      order by i.Total desc, c.LastName, i.InvoiceId limit 10`,
  },
  {
    name: 'long albums of which the most tracks have sold',
    storm: ({ Album }) => {
      const percent = expr<number>`round(100 * count(tracks where exists(invoiceLines)) / count(tracks))`;
      return Album.select(
        { title: true, artist: { name: true }, numberOfTracks: true, percent },
        { numberOfTracks: gte(10), order: [expr`${percent} desc`, { numberOfTracks: 'desc' }], limit: 10 },
      );
    },
    sql: `select a.Title, r.Name, count(*) as tracks, round(100.0 * count(s.TrackId) / count(*)) as share
      from Album a join Artist r on r.ArtistId = a.ArtistId join Track t on t.AlbumId = a.AlbumId
      left join (select distinct TrackId from InvoiceLine) s on s.TrackId = t.TrackId
      group by a.AlbumId, a.Title, r.Name having count(*) >= 10
      order by share desc, tracks desc, a.AlbumId limit 10`,
  },
  {
    name: 'new customers of each year, and what they have spent since',
    storm: ({ Customer }) =>
      Customer.select(
        {
          since: expr<number>`year(min(invoices.invoiceDate))`,
          customers: count(),
          spent: sum('invoices.total'),
        },
        { order: 'since' },
      ),
    sql: `select year(earliest) as since, count(*), sum(spent) from (
        select min(InvoiceDate) as earliest, sum(Total) as spent from Invoice group by CustomerId
      ) customers group by since order by since`,
  },
];
