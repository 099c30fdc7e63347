#include "sixtyhop-placement.h"

#include "ns3/constant-position-mobility-model.h"
#include "ns3/names.h"
#include "ns3/simulator.h"

#include <algorithm>
#include <sstream>

namespace ns3
{

namespace
{

/** Far below a wavelength, and far above rounding. */
constexpr double TOLERANCE_M = 1e-6;

} // namespace

std::string
SixtyhopPlacement::Add(const std::string& role, Ptr<Node> node)
{
    std::string name = Names::FindName(node);
    if (name.empty())
    {
        auto before = std::count_if(m_radios.begin(), m_radios.end(), [&](const Radio& radio) {
            return radio.role == role;
        });
        name = (role == "ap" ? role : role.substr(0, 1)) + std::to_string(before + 1);
    }
    m_radios.push_back({role, name, node});
    return name;
}

bool
SixtyhopPlacement::IsEmpty() const
{
    return m_radios.empty();
}

void
SixtyhopPlacement::Describe(SixtyhopMessage& setup)
{
    for (Radio& radio : m_radios)
    {
        Ptr<MobilityModel> model = radio.node->GetObject<MobilityModel>();
        if (!model)
        {
            SixtyhopFail("the node of '" + radio.name +
                         "' has no mobility model. Install one, with a MobilityHelper.");
        }
        radio.moves = !DynamicCast<ConstantPositionMobilityModel>(model);
        radio.position = model->GetPosition();
        std::ostringstream text;
        text.precision(17);
        text << radio.role << ' ' << radio.position.x << ' ' << radio.position.y << ' '
             << radio.position.z << ' ' << radio.moves << ' ' << radio.name;
        setup.AddText("node");
        setup.AddText(text.str());
    }
}

void
SixtyhopPlacement::Update(SixtyhopProcess& process)
{
    int64_t movers = 0;
    for (Radio& radio : m_radios)
    {
        Ptr<MobilityModel> model = radio.node->GetObject<MobilityModel>();
        double sinceS = (Simulator::Now() - radio.toldAt).GetSeconds();
        Vector expected(radio.position.x + radio.velocity.x * sinceS,
                        radio.position.y + radio.velocity.y * sinceS,
                        radio.position.z + radio.velocity.z * sinceS);
        int64_t mover = radio.moves ? movers++ : -1;
        if (CalculateDistance(model->GetPosition(), expected) <= TOLERANCE_M)
        {
            continue;
        }
        if (!radio.moves)
        {
            SixtyhopFail("'" + radio.name +
                         "' has been moved, though its position is constant. Give it a "
                         "ConstantVelocityMobilityModel, which may be set anywhere at any time.");
        }
        radio.toldAt = Simulator::Now();
        const Vector& at = radio.position = model->GetPosition();
        const Vector& along = radio.velocity = model->GetVelocity();
        const double state[] = {at.x, at.y, at.z, along.x, along.y, along.z};
        process.Send({SixtyhopMessage::MOVE,
                      {mover, radio.toldAt.GetNanoSeconds()},
                      std::string(reinterpret_cast<const char*>(state), sizeof state)});
    }
}

} // namespace ns3
