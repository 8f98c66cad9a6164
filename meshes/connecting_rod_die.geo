// The upper die of a connecting rod, drawn closed: z = 0 is the middle of the flash. Lengths are in mm.
// Heights are measured from that plane, so the rod is twice as thick.
SetFactory("OpenCASCADE");
DefineConstant[
  big_radius = 17, big_height = 7, big_bore = 9.5,
  small_radius = 11.5, small_height = 6.5, small_bore = 5.5,
  centres = 72,                     // from bore to bore
  shank = 8.5, shank_height = 5.5,  // half of its width, and the height of its ribs
  rib = 4, web = 2.5,
  blend = 22,                       // the radius in plan from the shank to each end
  flash = 1, land = 5, gutter = 4,
  draft = 7 * Pi / 180, fillet = 1.5
];
big = -(centres + small_radius - big_radius) / 2;
small = big + centres;
slope = Tan(draft);
far = 2 * centres;
e = 0.01;

// The rod's plan at the height z, grown by `grow`, as the curve loop `loop`.
Macro Plan
  p = newp;
  reach = shank + blend;
  along_big = Sqrt((big_radius + blend)^2 - reach^2);
  along_small = Sqrt((small_radius + blend)^2 - reach^2);
  to_big = (big_radius + grow) / (big_radius + blend);
  to_small = (small_radius + grow) / (small_radius + blend);
  Point(p) = {big, 0, z};
  Point(p + 1) = {small, 0, z};
  Point(p + 2) = {big - big_radius - grow, 0, z};
  Point(p + 3) = {small + small_radius + grow, 0, z};
  c = newc;
  For side In {0:1}
    y = 1 - 2 * side;
    q = newp;
    Point(q) = {big + to_big * along_big, y * to_big * reach, z};
    Point(q + 1) = {big + along_big, y * reach, z};
    Point(q + 2) = {big + along_big, y * (shank + grow), z};
    Point(q + 3) = {small - along_small, y * (shank + grow), z};
    Point(q + 4) = {small - along_small, y * reach, z};
    Point(q + 5) = {small - to_small * along_small, y * to_small * reach, z};
    Circle(c + 5 * side) = {p + 2, p, q};
    Circle(c + 5 * side + 1) = {q, q + 1, q + 2};
    Line(c + 5 * side + 2) = {q + 2, q + 3};
    Circle(c + 5 * side + 3) = {q + 3, q + 4, q + 5};
    Circle(c + 5 * side + 4) = {q + 5, p + 1, p + 3};
  EndFor
  loop = newcl;
  Curve Loop(loop) = {c:c + 4, c + 9:c + 5:-1};
Return

// The solid `body` between two plans.
Macro Loft
  z = from_z; grow = from_grow;
  Call Plan;
  first = loop;
  z = to_z; grow = to_grow;
  Call Plan;
  body = newv;
  Ruled ThruSections(body) = {first, loop};
Return

// A slot's plan at the height z, from x = left to right with ends of that radius, as `loop`.
Macro Slot
  p = newp;
  Point(p) = {left, 0, z};
  Point(p + 1) = {right, 0, z};
  Point(p + 2) = {left, radius, z};
  Point(p + 3) = {left - radius, 0, z};
  Point(p + 4) = {left, -radius, z};
  Point(p + 5) = {right, -radius, z};
  Point(p + 6) = {right + radius, 0, z};
  Point(p + 7) = {right, radius, z};
  c = newc;
  Circle(c) = {p + 2, p, p + 3};
  Circle(c + 1) = {p + 3, p, p + 4};
  Line(c + 2) = {p + 4, p + 5};
  Circle(c + 3) = {p + 5, p + 1, p + 6};
  Circle(c + 4) = {p + 6, p + 1, p + 7};
  Line(c + 5) = {p + 7, p + 2};
  loop = newcl;
  Curve Loop(loop) = {c:c + 5};
Return

// The rod's upper half: its plan with draft, under a side view that steps down to the shank in two arcs.
top = big_height + 1;
from_z = 0; from_grow = flash * slope; to_z = top; to_grow = (flash - top) * slope;
Call Loft;
p = newp;
steps() = {big + big_bore + 3, big_height, shank_height, small - small_bore - 10, shank_height, small_height};
c = newc;
For i In {0:1}
  x = steps(3 * i); before = steps(3 * i + 1); after = steps(3 * i + 2);
  arc = (7^2 + (after - before)^2) / (4 * (after - before));
  q = p + 5 * i;
  Point(q) = {x, -far, before};
  Point(q + 1) = {x, -far, before + arc};
  Point(q + 2) = {x + 3.5, -far, (before + after) / 2};
  Point(q + 3) = {x + 7, -far, after - arc};
  Point(q + 4) = {x + 7, -far, after};
  Circle(c + 3 * i) = {q, q + 1, q + 2};
  Circle(c + 3 * i + 1) = {q + 2, q + 3, q + 4};
EndFor
Point(p + 10) = {far, -far, small_height};
Point(p + 11) = {far, -far, 2 * top};
Point(p + 12) = {-far, -far, 2 * top};
Point(p + 13) = {-far, -far, big_height};
Line(c + 2) = {p + 4, p + 5};
For i In {0:3}
  Line(c + 5 + i) = {p + 9 + i, p + 10 + i};
EndFor
Line(c + 9) = {p + 13, p};
loop = newcl;
Curve Loop(loop) = {c:c + 9};
side_view = news;
Plane Surface(side_view) = {loop};
above() = Extrude {0, 2 * far, 0} { Surface{side_view}; };
body = BooleanDifference{ Volume{body}; Delete; }{ Volume{above(1)}; Delete; };
faces() = Surface In BoundingBox{-far, -far, shank_height - 1, far, far, top};
rim() = Abs(CombinedBoundary{ Surface{faces()}; });
body = Fillet{body}{rim()}{fillet};

// The two bores and the pocket of the I-section, each down to the web.
left = big + big_bore + 10 + shank - rib + fillet; right = small - small_bore - 10 - shank + rib - fillet;
z = web; radius = shank - rib - (shank_height - web) * slope;
Call Slot;
first = loop;
z = top; radius = shank - rib + (top - shank_height) * slope;
Call Slot;
v = newv;
Ruled ThruSections(v) = {first, loop};
Cone(v + 1) = {big, 0, web, 0, 0, top, big_bore - top * slope / 2, big_bore + top * slope / 2};
Cone(v + 2) = {small, 0, web, 0, 0, top, small_bore - top * slope / 2, small_bore + top * slope / 2};
body = BooleanDifference{ Volume{body}; Delete; }{ Volume{v:v + 2}; Delete; };
floors() = Surface In BoundingBox{-far, -far, web - e, far, far, web + e};
edges() = Abs(Boundary{ Surface{floors()}; });
middles() = {big, big_bore, small, small_bore};
For i In {0:1}
  x = middles(2 * i); r = middles(2 * i + 1) + 1;
  edges() += Curve In BoundingBox{x - r, -r, shank_height, x + r, r, top};
EndFor
r = shank - rib + 1;
edges() += Curve In BoundingBox{left - r, -r, shank_height - e, right + r, r, top};
body = Fillet{body}{edges()}{fillet};
rod = body;

// The gutter begins a land's width from the rod, and runs to the edge of the block.
block = newv;
margin = land + 16;
Box(block) = {big - big_radius - margin, -big_radius - margin, gutter,
              centres + big_radius + small_radius + 2 * margin, 2 * (big_radius + margin), 20};
from_z = flash; from_grow = land; to_z = gutter; to_grow = land + gutter - flash;
Call Loft;
body = BooleanUnion{ Volume{block}; Delete; }{ Volume{body}; Delete; };
body = BooleanDifference{ Volume{body}; Delete; }{ Volume{rod}; Delete; };
lands() = Surface In BoundingBox{-far, -far, flash - e, far, far, flash + e};
edges() = Abs(Boundary{ Surface{lands()}; });
body = Fillet{body}{edges()}{fillet};
