#include "sixtyhop-helper.h"

#include "ns3/string.h"

namespace ns3
{

SixtyhopHelper::SixtyhopHelper(const std::string& scenario)
{
    if (!scenario.empty())
    {
        SetChannelAttribute("Scenario", StringValue(scenario));
    }
}

void
SixtyhopHelper::SetChannelAttribute(const std::string& name, const AttributeValue& value)
{
    if (m_channel)
    {
        SixtyhopFail("the attribute " + name + " comes too late. Set it before anything is installed.");
    }
    m_channelFactory.Set(name, value);
}

void
SixtyhopHelper::SetDeviceAttribute(const std::string& name, const AttributeValue& value)
{
    m_deviceFactory.Set(name, value);
}

void
SixtyhopHelper::Set(const std::string& key, const std::string& value)
{
    if (m_channel)
    {
        m_channel->Set(key, value);
    }
    else
    {
        m_settings.emplace_back(key, value);
    }
}

NetDeviceContainer
SixtyhopHelper::InstallServer(Ptr<Node> node)
{
    return Install(node, "");
}

NetDeviceContainer
SixtyhopHelper::InstallStation(Ptr<Node> node, const std::string& station)
{
    if (station.empty())
    {
        SixtyhopFail("a station needs a name. Give one of the scenario's, or use InstallServer.");
    }
    return Install(node, station);
}

NetDeviceContainer
SixtyhopHelper::InstallClients(const NodeContainer& nodes)
{
    return InstallPlaced("client", nodes);
}

NetDeviceContainer
SixtyhopHelper::InstallRelays(const NodeContainer& nodes)
{
    return InstallPlaced("relay", nodes);
}

void
SixtyhopHelper::PlaceAps(const NodeContainer& nodes)
{
    for (auto node = nodes.Begin(); node != nodes.End(); node++)
    {
        GetChannel()->Place("ap", *node);
    }
}

Ptr<SixtyhopChannel>
SixtyhopHelper::GetChannel()
{
    if (!m_channel)
    {
        m_channel = m_channelFactory.Create<SixtyhopChannel>();
        for (const auto& [key, value] : m_settings)
        {
            m_channel->Set(key, value);
        }
    }
    return m_channel;
}

NetDeviceContainer
SixtyhopHelper::Install(Ptr<Node> node, const std::string& station)
{
    auto device = m_deviceFactory.Create<SixtyhopNetDevice>();
    device->SetAddress(Mac48Address::Allocate());
    node->AddDevice(device);
    device->Attach(GetChannel(), station);
    return NetDeviceContainer(device);
}

NetDeviceContainer
SixtyhopHelper::InstallPlaced(const std::string& role, const NodeContainer& nodes)
{
    NetDeviceContainer devices;
    for (auto node = nodes.Begin(); node != nodes.End(); node++)
    {
        devices.Add(Install(*node, GetChannel()->Place(role, *node)));
    }
    return devices;
}

} // namespace ns3
